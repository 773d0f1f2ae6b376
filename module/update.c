// SPDX-License-Identifier: GPL-2.0
/* Walks ranges of a target again, and puts what it finds in the shadow. */
#include "target.h"

/* Changes come in bursts, and migrations end: wait this long before a walk. */
#define SETTLE_MS 50

/* Marks [start, end), which may be empty, as dirty, and has the worker run soon. */
void ktlb_update_soon(struct ktlb_target *target, u64 start, u64 end)
{
	spin_lock(&target->state_lock);
	ktlb_dirty_add(&target->dirty, start, end);
	if (!target->closed)
		queue_delayed_work(ktlb_workqueue, &target->work, msecs_to_jiffies(SETTLE_MS));
	spin_unlock(&target->state_lock);
}

/* Ends a step of @range after a buffer's worth of known extents, to bound its scratch memory. */
static u64 step_end(const struct ktlb_target *target, struct ktlb_range range)
{
	for (size_t nr = 0; range.start + KTLB_WALK_EXTENTS < range.end;) {
		struct ktlb_extents list = ktlb_store_seek(&target->shadow.store, range.start);

		if (!list.nr)
			break;
		range.start = ktlb_extent_end(&list.at[list.nr - 1]);
		nr += list.nr;
		if (nr >= KTLB_WALK_EXTENTS)
			return ktlb_min(ktlb_ceil(range.start, KTLB_REGION_ORDER), range.end);
	}
	return range.end;
}

/* Brings @range up to date, and leaves in it what is still to do: nothing, unless it fails. */
int ktlb_update_range(struct ktlb_target *target, struct ktlb_range *range)
{
	struct ktlb_walk *walk = &target->walk;

	lockdep_assert_held(&target->lock);
	while (range->start < range->end) {
		struct ktlb_range done;
		int err;

		if (ktlb_target_unwanted(target))
			return -ESRCH;
		walk->todo = (struct ktlb_range){ range->start, step_end(target, *range) };
		err = ktlb_walk(target->mm, walk);
		if (err)
			return err;
		if (ktlb_dirty_widen(range, walk->out, walk->nr))
			continue;

		done = (struct ktlb_range){ range->start, walk->todo.start };
		err = ktlb_shadow_replace(&target->shadow, done,
					  (struct ktlb_extents){ walk->out, walk->nr });
		if (err)
			return err;
		/* The end of a migration may go unreported, so come back until it is over. */
		if (walk->migrating.end)
			ktlb_update_soon(target, walk->migrating.start, walk->migrating.end);
		if (walk->met_inaccessible)
			WRITE_ONCE(target->audit.stamp_unreliable, true);
		range->start = done.end;
	}
	return 0;
}

static int update_and_count(struct ktlb_target *target, struct ktlb_range *range)
{
	int err;

	if (!range->start && range->end == KTLB_VPN_END) {
		target->in_full_scan = true;
		ktlb_audit_restart(target);
	}
	err = ktlb_update_range(target, range);
	if (err)
		return err;
	if (target->in_full_scan && range->end == KTLB_VPN_END) {
		target->in_full_scan = false;
		target->full_scans++;
	} else {
		target->updates++;
	}
	return 0;
}

/* Walks the dirty ranges. Those that it cannot finish stay dirty. */
int ktlb_update_dirty(struct ktlb_target *target)
{
	struct ktlb_dirty *walking = &target->walking;
	int err = 0;

	spin_lock(&target->state_lock);
	memcpy(walking, &target->dirty, offsetof(struct ktlb_dirty, at[target->dirty.nr]));
	target->dirty.nr = 0;
	spin_unlock(&target->state_lock);

	for (struct ktlb_range *range = walking->at; range < walking->at + walking->nr; range++) {
		if (!err)
			err = update_and_count(target, range);
		if (err)
			ktlb_update_soon(target, range->start, range->end);
	}
	return err;
}
