// SPDX-License-Identifier: GPL-2.0
#include "tracer/batch.h"

/* The tool ends an epoch long before this. */
#define MAX_TURN_INSTRUCTIONS (1ULL << 32)

static bool range_is_sound(struct ktlb_range range)
{
	return range.start <= range.end && range.end <= KTLB_VPN_END;
}

static bool copy_turns(struct batch *batch, const struct epoch *shared)
{
	struct epoch *epoch = &batch->epoch;

	memcpy(epoch->turns, shared->turns, epoch->head.nr_turns * sizeof(*epoch->turns));
	for (size_t i = 0; i < epoch->head.nr_turns; i++) {
		const struct turn *turn = &epoch->turns[i];

		if (turn->end < batch->nr_pages || turn->end > EPOCH_PAGES || turn->tid < 0 ||
		    turn->instructions > MAX_TURN_INSTRUCTIONS)
			return false;
		batch->nr_pages = turn->end;
		batch->instructions += turn->instructions;
	}
	return true;
}

static bool copy_ranges(struct epoch *epoch, const struct epoch *shared)
{
	memcpy(epoch->ranges, shared->ranges, epoch->head.nr_ranges * sizeof(*epoch->ranges));
	for (size_t i = 0; i < epoch->head.nr_ranges; i++) {
		if (!range_is_sound(epoch->ranges[i]) ||
		    (i && epoch->ranges[i].start < epoch->ranges[i - 1].end))
			return false;
	}
	return true;
}

static bool copy_pages(struct epoch *epoch, const struct epoch *shared, size_t nr)
{
	bool weightless = false;
	u64 all = 0;

	memcpy(epoch->pages, shared->pages, nr * sizeof(*epoch->pages));
	memcpy(epoch->weights, shared->weights, nr * sizeof(*epoch->weights));
	for (size_t i = 0; i < nr; i++) {
		all |= epoch->pages[i];
		weightless |= !epoch->weights[i];
	}
	return all < KTLB_VPN_END && !weightless;
}

bool batch_copy(struct batch *batch, const struct epoch *shared)
{
	const struct epoch_head *head = &batch->epoch.head;

	batch->nr_pages = batch->instructions = 0;
	batch->epoch.head = shared->head;
	/* Keeps the compiler from reading the shared head again in place of the copy. */
	__atomic_signal_fence(__ATOMIC_SEQ_CST);
	return head->nr_turns <= EPOCH_TURNS && head->nr_ranges <= EPOCH_RANGES &&
	       head->ending <= END_LIMIT && head->trouble.kind <= TROUBLE_STACK &&
	       range_is_sound(head->changed) && copy_turns(batch, shared) &&
	       copy_ranges(&batch->epoch, shared) &&
	       copy_pages(&batch->epoch, shared, batch->nr_pages);
}
