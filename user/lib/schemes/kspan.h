/* SPDX-License-Identifier: GPL-2.0 */
/* kspan's lookup and fill. They are compiled once for each way of searching a set. */
#ifndef KTLB_SCHEMES_KSPAN_H
#define KTLB_SCHEMES_KSPAN_H

#include "schemes/span_array.h"
#include "tlb/l2.h"

#define NR_WINDOWS 3
#define MIDDLE_ORDER 4
#define AGEING_LOOKUPS 64

/* kspan:A+B gives up some of the ideas, to show what each is worth. */
enum {
	RISING = 1, /* no falling runs */
	LRU = 2,    /* no counts */
	MODULO = 4, /* no hash */
	WIDEST = 8, /* no choice among the sets */
	SERIAL = 16 /* the sets are read one after another */
};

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

static inline __attribute__((always_inline)) void
kspan_fill(struct span_array *array, const struct rule *rule, const struct page *page,
	   const struct span_set *sets, struct span_search search)
{
	struct ktlb_range run = rule->argument & RISING ?
					(struct ktlb_range){ page->start, page->end } :
					page_run(page),
			  best = { 0 };
	int best_gain = INT32_MIN;
	unsigned int chosen = 0, best_bits = 0;
	size_t best_way = 0;

#pragma GCC unroll 3
	for (unsigned int window = 0; window < NR_WINDOWS; window++) {
		unsigned int order = window_order(window, rule->huge_order), bits;
		u64 first = ktlb_floor(page->vpn, order);
		struct ktlb_range part = { ktlb_max(run.start, first),
					   ktlb_min(run.end, first + (1ULL << order)) };
		size_t way;
		int gain;

		/* An entry must cover more than any of the next window could. */
		if (order && part.end - part.start <= 1ULL << window_order(window + 1, 0))
			continue;
		bits = 63 - __builtin_clzll(part.end - part.start);
		way = search.weakest(sets[window]);
		gain = (int)bits - span_count(sets[window], way);
		if (gain > best_gain) {
			best_gain = gain;
			best_bits = bits;
			best_way = way;
			best = part;
			chosen = window;
		}
		if (page->leaf || rule->argument & WIDEST)
			break;
	}
	/* Made anew, the set has a number of ways that the compiler knows. */
	span_fill(span_set_at(sets[chosen].start, search.ways), search, best_way, best,
		  rule->argument & LRU ? 0 : (best_bits + 1) / 2, array->lookups);
	array->predicted = chosen;
}

/* Read one at a time, the set that was last hit or filled would come first, and then the widest. */
static inline unsigned int later_reads(unsigned int window, unsigned int predicted)
{
	return window == predicted ? 0 : window + (window < predicted);
}

static inline __attribute__((always_inline)) void
kspan_replay_with(struct l2 *l2, const struct page *pages, size_t nr, struct span_search search)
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
			sets[window] = set_of(array, &rule,
					      page->vpn >> window_order(window, rule.huge_order),
					      search.ways);
			length = span_lookup(sets[window], search, page->vpn,
					     !(rule.argument & LRU), array->lookups);
			if (length)
				break;
		}
		if (!length) {
			l2_count_miss(l2, page);
			l2->count.miss_probes += serial ? NR_WINDOWS - 1 : 0;
			kspan_fill(array, &rule, page, sets, search);
			continue;
		}
		l2->count.regular_hits += length == 1ULL << page->leaf;
		l2->count.coalesced_hits += length != 1ULL << page->leaf;
		l2->count.hit_probes += serial ? later_reads(window, array->predicted) : 0;
		array->predicted = window;
	}
}

/* x86/kspan_avx2.c, for sets of USUAL_WAYS. */
void kspan_replay_avx2(struct l2 *l2, const struct page *pages, size_t nr);

#endif
