/* SPDX-License-Identifier: GPL-2.0 */
/*
 * kspan's array. An entry is any range of pages, with a count of its use. A fill evicts the entry
 * with the lowest count, and among those the least recently used. No two in a set overlap.
 */
#ifndef KTLB_SCHEMES_SPAN_ARRAY_H
#define KTLB_SCHEMES_SPAN_ARRAY_H

#include "tlb/scheme.h"

#define SPAN_MAX_COUNT 7ULL
#define SPAN_COUNT_SHIFT 60
#define SPAN_ONE_USE (1ULL << SPAN_COUNT_SHIFT)

/* A way that is all zero is empty. */
struct span_set {
	u64 *start, *length;
	u64 *rank; /* the count, above the time of the last use */
	size_t ways;
};

struct span_array {
	u64 lookups;		/* which serves as the time */
	unsigned int predicted; /* the window that was last hit or filled */
	size_t sets, ways;
	u64 words[]; /* each set's starts, lengths and ranks */
};

static inline struct span_set span_set_at(u64 *words, size_t ways)
{
	return (struct span_set){ words, words + ways, words + 2 * ways, ways };
}

/* @ways is the array's, which a caller may know as a constant. */
static inline struct span_set span_set_of(struct span_array *array, u64 index, size_t ways)
{
	u64 mask = array->sets - 1;

	return span_set_at(
		array->words + (array->sets & mask ? index % array->sets : index & mask) * 3 * ways,
		ways);
}

static inline struct span_set span_set(struct span_array *array, u64 index)
{
	return span_set_of(array, index, array->ways);
}

/* The two searches that the rest is made of. Inlined, its members cost nothing. */
struct span_search {
	size_t ways;
	/* The first way that covers any page from @first to @last; the number of ways if none does.
	 */
	size_t (*first_overlapping)(struct span_set set, u64 first, u64 last);
	/* The way that a fill would take. */
	size_t (*weakest)(struct span_set set);
};

/* These choose with no branch, since that would be hard to predict. */
static inline size_t span_first_overlapping(struct span_set set, u64 first, u64 last)
{
	size_t found = set.ways;

#pragma GCC unroll 8
	for (size_t way = set.ways; way--;)
		found ^= (found ^ way) & -(size_t)((set.start[way] <= last) &
						   (first < set.start[way] + set.length[way]));
	return found;
}

static inline size_t span_weakest(struct span_set set)
{
	u64 least = UINT64_MAX;
	size_t found = 0;

#pragma GCC unroll 8
	for (size_t way = 0; way < set.ways; way++) {
		found ^= (found ^ way) & -(size_t)(set.rank[way] < least);
		least = ktlb_min(least, set.rank[way]);
	}
	return found;
}

static inline struct span_search span_plain_search(size_t ways)
{
	return (struct span_search){ ways, span_first_overlapping, span_weakest };
}

/* -1 for an empty way. */
static inline int span_count(struct span_set set, size_t way)
{
	return set.rank[way] ? (int)(set.rank[way] >> SPAN_COUNT_SHIFT) : -1;
}

static inline u64 span_rank(u64 count, u64 now)
{
	return ktlb_min(count, SPAN_MAX_COUNT) << SPAN_COUNT_SHIFT | now;
}

/* Hits the entry that covers @vpn, adding @uses to its count. Returns its length, or 0. */
static inline __attribute__((always_inline)) u64
span_lookup(struct span_set set, struct span_search search, u64 vpn, u64 uses, u64 now)
{
	size_t way = search.first_overlapping(set, vpn, vpn);

	if (way == set.ways)
		return 0;
	set.rank[way] = span_rank((set.rank[way] >> SPAN_COUNT_SHIFT) + uses, now);
	return set.length[way];
}

static inline void span_drop(struct span_set set, size_t way)
{
	set.start[way] = set.length[way] = set.rank[way] = 0;
}

/* Fills @way, which is the weakest, unless @pages overlap some entries: then it replaces those. */
static inline __attribute__((always_inline)) void span_fill(struct span_set set,
							    struct span_search search, size_t way,
							    struct ktlb_range pages, u64 count,
							    u64 now)
{
	size_t other;

	while ((other = search.first_overlapping(set, pages.start, pages.end - 1)) < set.ways) {
		span_drop(set, other);
		way = search.weakest(set);
	}
	set.start[way] = pages.start;
	set.length[way] = pages.end - pages.start;
	set.rank[way] = span_rank(count, now);
}

/* Takes 1 from each count that is not 0. */
void span_age(struct span_set set);

/* For struct scheme. */
void *span_array_new(const struct ktlb_config *config);
void span_array_invalidate(struct l2 *l2, const struct invalidation *changed);
u64 span_array_coverage(const struct l2 *l2);

#endif
