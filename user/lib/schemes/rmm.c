// SPDX-License-Identifier: GPL-2.0
/*
 * Redundant Memory Mappings: a small fully associative array beside L2, of whole chunks of 8
 * pages or more. A miss fills a regular entry and, if the chunk qualifies, its range. A range
 * hit fills L1 only.
 */
#include "tlb/l2.h"

#define RANGE_MIN_PAGES 8

static void promote(struct l2 *l2, size_t way, struct ktlb_range range)
{
	memmove(l2->ranges + 1, l2->ranges, way * sizeof(range));
	l2->ranges[0] = range;
}

/* Ranges of the page's own chunk that miss it date from before the chunk grew. */
static bool range_access(struct l2 *l2, const struct page *page)
{
	struct ktlb_range chunk = { page->start, page->end };
	bool outgrown = false;
	size_t kept = 0;

	for (size_t way = 0; way < l2->nr_ranges; way++) {
		if (l2->ranges[way].start - chunk.start >= chunk.end - chunk.start)
			continue;
		if (l2->ranges[way].start <= page->vpn && page->vpn < l2->ranges[way].end) {
			promote(l2, way, l2->ranges[way]);
			return true;
		}
		outgrown = true;
	}
	if (outgrown) {
		for (size_t way = 0; way < l2->nr_ranges; way++) {
			if (l2->ranges[way].start < chunk.start || l2->ranges[way].end > chunk.end)
				l2->ranges[kept++] = l2->ranges[way];
		}
		l2->nr_ranges = kept;
	}
	l2->nr_ranges += l2->nr_ranges < l2->max_ranges;
	promote(l2, l2->nr_ranges - 1, chunk);
	return false;
}

static void rmm_replay(struct l2 *l2, const struct page *pages, size_t nr)
{
	for (const struct page *page = pages; page < pages + nr; page++) {
		struct entry entry = regular_entry(page->vpn, page->leaf);

		if (array_lookup(&l2->main, entry)) {
			l2->count.regular_hits++;
		} else if (page->end - page->start >= RANGE_MIN_PAGES && range_access(l2, page)) {
			l2->count.coalesced_hits++;
		} else {
			l2->count.misses++;
			set_promote(array_set(&l2->main, entry.index), l2->main.ways - 1,
				    entry.key);
		}
	}
}

static u64 rmm_needed(const struct basis *basis, unsigned int argument, u32 k_mask)
{
	u64 entries = 0;

	for (size_t i = 0; i < basis->hist->nr; i++) {
		const struct ktlb_bin *bin = &basis->hist->bins[i];

		entries += bin->count * (bin->size < RANGE_MIN_PAGES ? bin->size : 1);
	}
	return entries;
}

const struct scheme scheme_rmm = {
	.name = "rmm",
	.entries = regular_entries,
	.needed = rmm_needed,
	.replay = rmm_replay,
};
