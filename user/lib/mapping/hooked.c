// SPDX-License-Identifier: GPL-2.0
/* The table of watched processes that the hooks consult. They read it while this writes it. */
#include "mapping/hooks.h"

_Static_assert(HOOK_LAST_SLOT == KTLB_MAX_WATCHES, "every watch needs a slot");

/* Returns false if @key is taken, or if the hooks would give up before the end of its chain. */
static bool index_add(struct hook_index *index, u32 slot, u64 key)
{
	u16 *head = &index->heads[hook_bucket(key)];
	int length = 0;

	for (u32 other = *head; other; other = index->next[other]) {
		if (index->keys[other] == key || ++length == HOOK_LONGEST_CHAIN)
			return false;
	}
	index->keys[slot] = key;
	index->next[slot] = *head;
	__atomic_store_n(head, slot, __ATOMIC_SEQ_CST);
	return true;
}

/* Leaves next[slot] alone, for a hook that is passing through. */
static void index_remove(struct hook_index *index, u32 slot)
{
	u16 *link = &index->heads[hook_bucket(index->keys[slot])];

	while (*link && *link != slot)
		link = &index->next[*link];
	if (*link)
		__atomic_store_n(link, index->next[slot], __ATOMIC_SEQ_CST);
}

/* Slots go round in turn, so that the events of a past member are gone before its slot is used. */
static void take_slot(struct hooks *hooks, struct hooked *hooked)
{
	struct hook_shared *shared = hooks->shared;

	do
		hooks->last_slot = hooks->last_slot % HOOK_LAST_SLOT + 1;
	while (hooks->members[hooks->last_slot]);
	hooked->slot = hooks->last_slot;
	hooked->skips_before = hooks->skips;
	hooked->migrations_before = shared->members[HOOK_ANYONE].counts[HOOK_MIGRATE];
	hooked->lost = shared->members[HOOK_ANYONE].lost;
	hooks->members[hooked->slot] = hooked;
	memset(&shared->members[hooked->slot], 0, sizeof(shared->members[0]));
	hooked_rearm(hooks, hooked->slot);
	index_add(&shared->by_tgid, hooked->slot, shared->found.tgid);
}

int hooked_bind(struct hooks *hooks, struct hooked *hooked, const struct ktlb_process *process)
{
	struct hook_shared *shared = hooks->shared;
	int err = hooks_find_process(hooks, process->info.pid);

	if (err)
		return err;
	if (!hooked->slot)
		take_slot(hooks, hooked);
	index_remove(&shared->by_mm, hooked->slot);
	shared->members[hooked->slot].brk = shared->found.brk;
	hooked->mm = shared->found.mm;
	hooked->bound = index_add(&shared->by_mm, hooked->slot, hooked->mm);
	hooked->reopenings = 0;
	/* An exec of a set-user-ID program detaches the perf events, so open them anew. */
	fault_events_close(hooks, hooked);
	return hooked->bound ? fault_events_open(hooks, hooked, process) : 0;
}

void hooked_remove(struct hooks *hooks, struct hooked *hooked)
{
	if (!hooked->slot)
		return;
	fault_events_close(hooks, hooked);
	index_remove(&hooks->shared->by_mm, hooked->slot);
	index_remove(&hooks->shared->by_tgid, hooked->slot);
	hooks->members[hooked->slot] = NULL;
	hooked->slot = 0;
	hooked->bound = false;
}

void hooked_rearm(struct hooks *hooks, u32 slot)
{
	/* A repeat that a hook left out before this store has happened before the walk after it. */
	__atomic_store_n(&hooks->shared->members[slot].epoch, ++hooks->last_epoch,
			 __ATOMIC_SEQ_CST);
}

bool hooked_poll(struct hooks *hooks, struct hooked *hooked, struct ktlb_watch_state *state)
{
	const volatile struct hook_member *member = &hooks->shared->members[hooked->slot],
					  *anyone = &hooks->shared->members[HOOK_ANYONE];
	u64 lost = member->lost + anyone->lost, unlocated = member->unlocated;
	bool rescan = lost != hooked->lost || unlocated != hooked->unlocated;

	state->lost_events += lost - hooked->lost;
	hooked->lost = lost;
	hooked->unlocated = unlocated;
	for (int cause = 0; cause < KTLB_NR_CAUSES; cause++)
		state->events[cause] = member->counts[cause];
	state->events[KTLB_CAUSE_MIGRATE] +=
		anyone->counts[HOOK_MIGRATE] - hooked->migrations_before;
	state->skipped_hooks = hooks->skips - hooked->skips_before + hooked->own_skips;
	memcpy(state->attach_points, hooks->attach_points, sizeof(state->attach_points));
	return rescan;
}
