// SPDX-License-Identifier: GPL-2.0
/* Keeps, for each open file that asks, the ranges in which a target's shadow has changed. */
#include "target.h"

/* A new listener knows nothing yet, so everything has changed. */
void ktlb_listener_add(struct ktlb_target *target, struct ktlb_listener *listener)
{
	listener->changed.nr = 0;
	ktlb_dirty_add(&listener->changed, 0, KTLB_VPN_END);
	spin_lock(&target->state_lock);
	list_add(&listener->node, &target->listeners);
	spin_unlock(&target->state_lock);
}

void ktlb_listener_remove(struct ktlb_target *target, struct ktlb_listener *listener)
{
	spin_lock(&target->state_lock);
	list_del(&listener->node);
	spin_unlock(&target->state_lock);
}

/* Moves the listener's ranges to @changes, whose other slots stay as they are. */
void ktlb_listener_take(struct ktlb_target *target, struct ktlb_listener *listener,
			struct ktlb_changes_arg *changes)
{
	struct ktlb_dirty *changed = &listener->changed;

	BUILD_BUG_ON(KTLB_DIRTY_SLOTS > KTLB_CHANGES_MAX_RANGES);
	spin_lock(&target->state_lock);
	changes->nr = changed->nr;
	memcpy(changes->ranges, changed->at, changed->nr * sizeof(*changed->at));
	changed->nr = 0;
	spin_unlock(&target->state_lock);
}

void ktlb_listeners_tell(struct ktlb_target *target, u64 start, u64 end)
{
	struct ktlb_listener *listener;

	spin_lock(&target->state_lock);
	list_for_each_entry(listener, &target->listeners, node)
		ktlb_dirty_add(&listener->changed, start, end);
	spin_unlock(&target->state_lock);
}
