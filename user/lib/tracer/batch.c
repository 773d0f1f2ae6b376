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

/* A vector of 16 bytes, which every CPU has. */
#define VECTOR(type) type __attribute__((vector_size(16), aligned(4), may_alias))

/* Reads each word once, so that what is checked is what is kept. */
static bool copy_pages(struct epoch *epoch, const struct epoch *shared, size_t nr)
{
	typedef VECTOR(u64) two_pages;
	typedef VECTOR(u32) four_weights;
	four_weights zeros = { 0 };
	two_pages all = { 0 };
	size_t i = 0;

	for (; i + 4 <= nr; i += 4) {
		const volatile two_pages *from = (const two_pages *)&shared->pages[i];
		four_weights weights = *(const volatile four_weights *)&shared->weights[i];
		two_pages *to = (two_pages *)&epoch->pages[i];

		all |= to[0] = from[0];
		all |= to[1] = from[1];
		*(four_weights *)&epoch->weights[i] = weights;
		zeros |= (four_weights)(weights == 0);
	}
	for (; i < nr; i++) {
		all[0] |= epoch->pages[i] = *(const volatile __u64 *)&shared->pages[i];
		epoch->weights[i] = *(const volatile __u32 *)&shared->weights[i];
		zeros[0] |= !epoch->weights[i];
	}
	return (all[0] | all[1]) < KTLB_VPN_END && !(zeros[0] | zeros[1] | zeros[2] | zeros[3]);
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
