// SPDX-License-Identifier: GPL-2.0
/*
 * Direct Segment: the largest chunk, the lowest on a tie, is a coalesced hit of 0 cycles,
 * checked before L2.
 */
#include "schemes/schemes.h"
#include "tlb/l2.h"

/* The state is the pages of the segment. */
static void *segment_new_state(const struct ktlb_config *config)
{
	return calloc(1, sizeof(struct ktlb_range));
}

static u64 largest_size(const struct mapping_facts *facts)
{
	return facts->hist->nr ? facts->hist->bins[facts->hist->nr - 1].size : 0;
}

static void segment_remap(struct l2 *l2, const struct ktlb_store *store,
			  const struct mapping_facts *facts)
{
	struct ktlb_extent last = { 0 };
	struct ktlb_range *chunk = l2->state;
	struct ktlb_extents list;

	*chunk = (struct ktlb_range){ 0 };
	while ((list = ktlb_store_seek(store, chunk->end)).nr) {
		for (size_t i = 0; i < list.nr; i++) {
			if (!last.pages || !ktlb_extent_same_chunk(&last, &list.at[i]))
				chunk->start = list.at[i].vpn;
			last = list.at[i];
			chunk->end = ktlb_extent_end(&last);
			if (chunk->end - chunk->start == largest_size(facts))
				return;
		}
	}
}

static void segment_replay(struct l2 *l2, const struct page *pages, size_t nr)
{
	const struct ktlb_range *segment = l2->state;
	struct page outside[TLB_BLOCK];
	size_t kept = 0;

	for (size_t i = 0; i < nr; i++) {
		outside[kept] = pages[i];
		kept += pages[i].vpn - segment->start >= segment->end - segment->start;
	}
	l2->count.coalesced_hits += nr - kept;
	l2->count.free_hits += nr - kept;
	l2_replay_settled(l2, outside, kept);
}

static u64 segment_coverage(const struct l2 *l2)
{
	const struct ktlb_range *segment = l2->state;

	return segment->end - segment->start;
}

/* The regular entries that @chunk would take. */
static u64 regular_needed(const struct mapping_facts *facts, const struct ktlb_chunk *chunk)
{
	const struct ktlb_extent *at = facts->extents.at;
	u64 entries = 0;

	for (size_t i = chunk->first; i < chunk->last; i++)
		entries += at[i].pages >> (extent_is_huge(&at[i]) ? facts->census->huge_order : 0);
	return entries;
}

static u64 segment_needed(const struct mapping_facts *facts, unsigned int argument, u32 k_mask)
{
	ktlb_for_each_chunk(chunk, facts->extents) {
		if (chunk.end - chunk.start == largest_size(facts))
			return census_entries(facts->census, 0) + 1 - regular_needed(facts, &chunk);
	}
	return 0;
}

const struct scheme scheme_segment = {
	.name = "segment",
	.entries = regular_entries,
	.needed = segment_needed,
	.regular_only = true,
	.new_state = segment_new_state,
	.coverage = segment_coverage,
	.replay = segment_replay,
	.remap = segment_remap,
};
