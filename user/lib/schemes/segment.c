// SPDX-License-Identifier: GPL-2.0
/*
 * Direct Segment: the largest chunk, the lowest on a tie, is a coalesced hit of 0 cycles,
 * checked before L2.
 */
#include "tlb/l2.h"

static u64 largest_size(const struct basis *basis)
{
	return basis->hist->nr ? basis->hist->bins[basis->hist->nr - 1].size : 0;
}

static void segment_remap(struct l2 *l2, const struct ktlb_store *store, const struct basis *basis)
{
	struct ktlb_extent last = { 0 };
	struct ktlb_range *chunk = &l2->segment;
	struct ktlb_extents list;

	*chunk = (struct ktlb_range){ 0 };
	while ((list = ktlb_store_seek(store, chunk->end)).nr) {
		for (size_t i = 0; i < list.nr; i++) {
			if (!last.pages || !ktlb_extent_same_chunk(&last, &list.at[i]))
				chunk->start = list.at[i].vpn;
			last = list.at[i];
			chunk->end = ktlb_extent_end(&last);
			if (chunk->end - chunk->start == largest_size(basis))
				return;
		}
	}
}

static void segment_replay(struct l2 *l2, const struct page *pages, size_t nr)
{
	struct page outside[TLB_BLOCK];
	size_t kept = 0;

	for (size_t i = 0; i < nr; i++) {
		outside[kept] = pages[i];
		kept += pages[i].vpn - l2->segment.start >= l2->segment.end - l2->segment.start;
	}
	l2->count.coalesced_hits += nr - kept;
	l2->count.free_hits += nr - kept;
	l2_replay_settled(l2, outside, kept);
}

static u64 segment_needed(const struct basis *basis, unsigned int argument, u32 k_mask)
{
	ktlb_for_each_chunk(chunk, basis->extents) {
		if (chunk.end - chunk.start == largest_size(basis))
			return census_entries(basis->census, 0) + 1 -
			       regular_needed(basis->extents, &chunk);
	}
	return 0;
}

const struct scheme scheme_segment = {
	.name = "segment",
	.entries = regular_entries,
	.needed = segment_needed,
	.replay = segment_replay,
	.remap = segment_remap,
};
