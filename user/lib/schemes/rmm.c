// SPDX-License-Identifier: GPL-2.0
/*
 * Redundant Memory Mappings: a small fully associative array beside L2, of whole chunks of 8
 * pages or more. A miss fills a regular entry and, if the chunk qualifies, its range. A range
 * hit fills L1 only.
 */
#include "schemes/schemes.h"
#include "tlb/invalidation.h"
#include "tlb/l2.h"

#define RANGE_MIN_PAGES 8

struct ranges {
	size_t nr, max;
	struct ktlb_range at[]; /* newest first */
};

static void *rmm_new_state(const struct ktlb_config *config)
{
	struct ranges *ranges = calloc(1, sizeof(*ranges) + config->ranges * sizeof(*ranges->at));

	if (ranges)
		ranges->max = config->ranges;
	return ranges;
}

static void promote(struct ranges *ranges, size_t way, struct ktlb_range range)
{
	memmove(ranges->at + 1, ranges->at, way * sizeof(range));
	ranges->at[0] = range;
}

/*
 * Hits the range that covers the page, or fills one for its chunk. A range in that chunk which
 * does not cover the page was filled before the chunk grew, and the new one replaces it.
 */
static bool range_access(struct ranges *ranges, const struct page *page)
{
	struct ktlb_range chunk = { page->start, page->end };
	bool outgrown = false;
	size_t kept = 0;

	for (size_t way = 0; way < ranges->nr; way++) {
		if (ranges->at[way].start - chunk.start >= chunk.end - chunk.start)
			continue;
		if (ranges->at[way].start <= page->vpn && page->vpn < ranges->at[way].end) {
			promote(ranges, way, ranges->at[way]);
			return true;
		}
		outgrown = true;
	}
	if (outgrown) {
		for (size_t way = 0; way < ranges->nr; way++) {
			if (ranges->at[way].start < chunk.start || ranges->at[way].end > chunk.end)
				ranges->at[kept++] = ranges->at[way];
		}
		ranges->nr = kept;
	}
	ranges->nr += ranges->nr < ranges->max;
	promote(ranges, ranges->nr - 1, chunk);
	return false;
}

static void rmm_replay(struct l2 *l2, const struct page *pages, size_t nr)
{
	for (const struct page *page = pages; page < pages + nr; page++) {
		struct entry entry = regular_entry(page->vpn, page->leaf);

		if (array_lookup(&l2->main, entry)) {
			l2->count.regular_hits++;
		} else if (page->end - page->start >= RANGE_MIN_PAGES &&
			   range_access(l2->state, page)) {
			l2->count.coalesced_hits++;
		} else {
			l2_count_miss(l2, page);
			set_promote(array_set(&l2->main, entry.index), l2->main.ways - 1,
				    entry.key);
		}
	}
}

static void rmm_invalidate(struct l2 *l2, const struct invalidation *changed)
{
	struct ranges *ranges = l2->state;
	size_t kept = 0;

	for (size_t i = 0; changed && i < ranges->nr; i++) {
		if (!invalidation_touches(changed, ranges->at[i]))
			ranges->at[kept++] = ranges->at[i];
	}
	ranges->nr = kept;
}

static u64 rmm_coverage(const struct l2 *l2)
{
	const struct ranges *ranges = l2->state;
	u64 pages = 0;

	for (size_t i = 0; i < ranges->nr; i++)
		pages += ranges->at[i].end - ranges->at[i].start;
	return pages;
}

static u64 rmm_needed(const struct mapping_facts *facts, unsigned int argument, u32 k_mask)
{
	u64 entries = 0;

	for (size_t i = 0; i < facts->hist->nr; i++) {
		const struct ktlb_bin *bin = &facts->hist->bins[i];

		entries += bin->count * (bin->size < RANGE_MIN_PAGES ? bin->size : 1);
	}
	return entries;
}

const struct scheme scheme_rmm = {
	.name = "rmm",
	.entries = regular_entries,
	.needed = rmm_needed,
	.uses = USES_RANGES,
	.regular_only = true,
	.new_state = rmm_new_state,
	.replay = rmm_replay,
	.invalidate = rmm_invalidate,
	.coverage = rmm_coverage,
};
