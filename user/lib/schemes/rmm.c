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
#define HASH_BITS 10

struct range {
	u64 start, end;
	bool doubtful; /* the mapping has changed next to it, so its chunk may have grown */
};

struct ranges {
	struct range *at; /* newest first; it slides down through @room as ranges are filled */
	size_t nr, max, nr_doubtful;
	u16 starts[1 << HASH_BITS]; /* how many ranges start at a page with each hash */
	struct range room[];	    /* for twice @max */
};

static void *rmm_new_state(const struct ktlb_config *config)
{
	struct ranges *ranges =
		calloc(1, sizeof(*ranges) + sizeof(*ranges->room) * 2 * config->ranges);

	if (!ranges)
		return NULL;
	ranges->max = config->ranges;
	ranges->at = ranges->room;
	return ranges;
}

static u16 *starts_like(struct ranges *ranges, struct range range)
{
	return &ranges->starts[range.start * 0x9e3779b97f4a7c15ULL >> (64 - HASH_BITS)];
}

/* Removes the range from the counts, but not from the list. */
static void forget(struct ranges *ranges, struct range range)
{
	--*starts_like(ranges, range);
	ranges->nr_doubtful -= range.doubtful;
}

static void fill(struct ranges *ranges, struct range chunk)
{
	if (ranges->nr == ranges->max)
		forget(ranges, ranges->at[--ranges->nr]);
	if (ranges->at == ranges->room)
		ranges->at = memmove(ranges->room + ranges->max + 1, ranges->at,
				     ranges->nr * sizeof(chunk));
	*--ranges->at = chunk;
	ranges->nr++;
	++*starts_like(ranges, chunk);
}

/*
 * Hits the range that covers the page. A range in its chunk which does not cover it was filled
 * before the chunk grew, and is dropped if none hits, since the fill replaces it.
 */
static bool search(struct ranges *ranges, const struct page *page)
{
	bool outgrown = false;
	size_t kept = 0;

	for (size_t way = 0; way < ranges->nr; way++) {
		struct range range = ranges->at[way];

		if (range.start - page->start >= page->end - page->start)
			continue;
		if (range.start <= page->vpn && page->vpn < range.end) {
			memmove(ranges->at + 1, ranges->at, way * sizeof(range));
			ranges->at[0] = range;
			return true;
		}
		outgrown = true;
	}
	if (!outgrown)
		return false;
	for (size_t way = 0; way < ranges->nr; way++) {
		if (ranges->at[way].start < page->start || ranges->at[way].end > page->end)
			ranges->at[kept++] = ranges->at[way];
		else
			forget(ranges, ranges->at[way]);
	}
	ranges->nr = kept;
	return false;
}

/* Returns true on a hit. While every range is a whole chunk, most misses need no search. */
static bool range_access(struct ranges *ranges, const struct page *page)
{
	struct range chunk = { page->start, page->end };

	if ((ranges->nr_doubtful || *starts_like(ranges, chunk)) && search(ranges, page))
		return true;
	fill(ranges, chunk);
	return false;
}

static inline __attribute__((always_inline)) void replay(struct l2 *l2, const struct page *pages,
							 size_t nr, unsigned int ways)
{
	const struct tlb_array array = l2->main; /* a copy that stores cannot alias */

	for (const struct page *page = pages; page < pages + nr; page++) {
		struct entry entry = regular_entry(page->vpn, page->leaf);
		u64 *set = array_set(&array, entry.index);
		unsigned int way = set_find(set, ways, entry.key);

		if (way < ways) {
			l2->count.regular_hits++;
			set_promote(set, way, entry.key);
		} else if (page->end - page->start >= RANGE_MIN_PAGES &&
			   range_access(l2->state, page)) {
			l2->count.coalesced_hits++;
		} else {
			l2_count_miss(l2, page);
			set_promote(set, ways - 1, entry.key);
		}
	}
}

static void rmm_replay(struct l2 *l2, const struct page *pages, size_t nr)
{
	if (l2->main.ways == USUAL_WAYS)
		replay(l2, pages, nr, USUAL_WAYS);
	else
		replay(l2, pages, nr, l2->main.ways);
}

static void rmm_invalidate(struct l2 *l2, const struct invalidation *changed)
{
	struct ranges *ranges = l2->state;
	size_t kept = 0;

	for (size_t i = 0; i < ranges->nr; i++) {
		struct range range = ranges->at[i];
		struct ktlb_range pages = { range.start, range.end };

		if (!changed || invalidation_touches(changed, pages)) {
			forget(ranges, range);
			continue;
		}
		if (!range.doubtful && invalidation_is_near(changed, pages)) {
			range.doubtful = true;
			ranges->nr_doubtful++;
		}
		ranges->at[kept++] = range;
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
