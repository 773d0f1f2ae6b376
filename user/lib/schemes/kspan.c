// SPDX-License-Identifier: GPL-2.0
/*
 * kspan: an entry is any part of a run, and a lookup reads three sets at once.
 *
 * The three are indexed by the page, by its aligned 16 pages, and by its aligned pair of huge
 * pages. A miss can fill any of them, with the page's run clipped to that window. It weighs the
 * pages that each entry would cover against the use of the entry that it would evict, so a crowded
 * set spills into the others.
 */
#include <strings.h>

#include "schemes/schemes.h"
#include "schemes/span_array.h"
#include "tlb/l2.h"

#define NR_WINDOWS 3
#define MIDDLE_ORDER 4
#define AGEING_LOOKUPS 64
#define USUAL_WAYS 8

/* kspan:A+B gives up some of the ideas, to show what each is worth. */
enum {
	RISING = 1, /* no falling runs */
	LRU = 2,    /* no counts */
	MODULO = 4, /* no hash */
	WIDEST = 8, /* no choice among the sets */
	SERIAL = 16 /* the sets are read one after another */
};

static bool kspan_parse(const char *text, unsigned int *changes)
{
	static const char *const names[] = { "rising", "lru", "modulo", "widest", "serial" };

	*changes = 0;
	do {
		size_t length = strcspn(text, "+"), i = 0;

		while (i < ARRAY_SIZE(names) &&
		       (strlen(names[i]) != length || strncasecmp(text, names[i], length) != 0))
			i++;
		if (i == ARRAY_SIZE(names))
			return false;
		*changes |= 1U << i;
		text += length;
	} while (*text++);
	return true;
}

/* Widest first. */
static inline unsigned int window_order(unsigned int window, unsigned int huge_order)
{
	return window == 0 ? huge_order + 1 : window == 1 ? MIDDLE_ORDER : 0;
}

static inline struct span_set set_of(struct span_array *array, const struct rule *rule, u64 index,
				     size_t ways)
{
	if (!(rule->argument & MODULO)) {
		index ^= index >> rule->set_bits;
		index ^= index >> 2 * rule->set_bits;
	}
	return span_set_of(array, index, ways);
}

static inline __attribute__((always_inline)) void fill(struct span_array *array,
						       const struct rule *rule,
						       const struct page *page,
						       const struct span_set *sets)
{
	struct ktlb_range run = rule->argument & RISING ?
					(struct ktlb_range){ page->start, page->end } :
					page_run(page),
			  best = { 0 };
	int best_gain = INT32_MIN;
	unsigned int chosen = 0, best_bits = 0;

#pragma GCC unroll 3
	for (unsigned int window = 0; window < NR_WINDOWS; window++) {
		unsigned int order = window_order(window, rule->huge_order), bits;
		u64 first = ktlb_floor(page->vpn, order);
		struct ktlb_range part = { ktlb_max(run.start, first),
					   ktlb_min(run.end, first + (1ULL << order)) };
		int gain;

		/* An entry must cover more than any of the next window could. */
		if (order && part.end - part.start <= 1ULL << window_order(window + 1, 0))
			continue;
		bits = 63 - __builtin_clzll(part.end - part.start);
		gain = (int)bits - span_least_count(sets[window]);
		if (gain > best_gain) {
			best_gain = gain;
			best_bits = bits;
			best = part;
			chosen = window;
		}
		if (page->leaf || rule->argument & WIDEST)
			break;
	}
	span_fill(span_set_at(sets[chosen].start, sets[0].ways), best,
		  rule->argument & LRU ? 0 : (best_bits + 1) / 2, array->lookups);
	array->predicted = chosen;
}

/* Read one at a time, the set that was last hit or filled would come first, and then the widest. */
static inline unsigned int later_reads(unsigned int window, unsigned int predicted)
{
	return window == predicted ? 0 : window + (window < predicted);
}

static inline __attribute__((always_inline)) void replay(struct l2 *l2, const struct page *pages,
							 size_t nr, size_t ways)
{
	struct span_array *array = l2->state;
	const struct rule rule = l2->rule;
	const bool serial = rule.argument & SERIAL;

	for (const struct page *page = pages; page < pages + nr; page++) {
		struct span_set sets[NR_WINDOWS];
		unsigned int window;
		u64 length = 0;

		if (++array->lookups % AGEING_LOOKUPS == 0)
			span_age(span_set(array, array->lookups / AGEING_LOOKUPS - 1));
#pragma GCC unroll 3
		for (window = 0; window < NR_WINDOWS; window++) {
			sets[window] =
				set_of(array, &rule,
				       page->vpn >> window_order(window, rule.huge_order), ways);
			length = span_lookup(sets[window], page->vpn, !(rule.argument & LRU),
					     array->lookups);
			if (length)
				break;
		}
		if (!length) {
			l2_count_miss(l2, page);
			l2->count.miss_probes += serial ? NR_WINDOWS - 1 : 0;
			fill(array, &rule, page, sets);
			continue;
		}
		l2->count.regular_hits += length == 1ULL << page->leaf;
		l2->count.coalesced_hits += length != 1ULL << page->leaf;
		l2->count.hit_probes += serial ? later_reads(window, array->predicted) : 0;
		array->predicted = window;
	}
}

/* With the usual number of ways known, the compiler unrolls the loops over them. */
static void kspan_replay(struct l2 *l2, const struct page *pages, size_t nr)
{
	const struct span_array *array = l2->state;

	if (array->ways == USUAL_WAYS)
		replay(l2, pages, nr, USUAL_WAYS);
	else
		replay(l2, pages, nr, array->ways);
}

/* Where nothing is evicted, a miss fills the widest entry that it can. */
static u64 kspan_needed(const struct mapping_facts *facts, unsigned int changes, u32 k_mask)
{
	unsigned int order = window_order(0, facts->census->huge_order);
	struct ktlb_chunk run = { 0 };
	u64 entries = 0;

	while (changes & RISING ? ktlb_chunk_next(facts->extents, &run) :
				  run_next(facts->extents, &run)) {
		u64 head_end = ktlb_min(ktlb_ceil(run.start, order), run.end);
		u64 tail = ktlb_max(ktlb_floor(run.end, order), head_end);

		entries += (head_end > run.start) + ((tail - head_end) >> order) + (run.end > tail);
		/* A head that is too short for the widest window may lie in two of the next. */
		entries += head_end - run.start - 1 < 1 << MIDDLE_ORDER &&
			   (run.start ^ (head_end - 1)) >> MIDDLE_ORDER;
	}
	return entries;
}

#define KSPAN                                                                                     \
	.needed = kspan_needed, .regular_only = true, .learns_slowly = true,                      \
	.new_state = span_array_new, .replay = kspan_replay, .invalidate = span_array_invalidate, \
	.coverage = span_array_coverage

const struct scheme scheme_kspan = { .name = "kspan", KSPAN };
const struct scheme scheme_kspan_changed = { .name = "kspan:", .parse = kspan_parse, KSPAN };
