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

/* Hits the entry that covers @vpn, adding @uses to its count. Returns its length, or 0. */
static inline u64 span_lookup(struct span_set set, u64 vpn, u64 uses, u64 now)
{
	size_t found = 0;

	/* A sum has no branch to mispredict, and at most one way hits. */
#pragma GCC unroll 8
	for (size_t way = 0; way < set.ways; way++)
		found += (way + 1) & -(size_t)(vpn - set.start[way] < set.length[way]);
	if (!found--)
		return 0;
	set.rank[found] = ktlb_min((set.rank[found] >> SPAN_COUNT_SHIFT) + uses, SPAN_MAX_COUNT)
				  << SPAN_COUNT_SHIFT |
			  now;
	return set.length[found];
}

/* The count of the entry that a fill would evict; -1 if there is an empty way. */
static inline int span_least_count(struct span_set set)
{
	u64 least = UINT64_MAX;

#pragma GCC unroll 8
	for (size_t way = 0; way < set.ways; way++)
		least = ktlb_min(least, set.rank[way]);
	return least ? (int)(least >> SPAN_COUNT_SHIFT) : -1;
}

static inline void span_drop(struct span_set set, size_t way)
{
	set.start[way] = set.length[way] = set.rank[way] = 0;
}

static inline __attribute__((always_inline)) void
span_fill(struct span_set set, struct ktlb_range pages, u64 count, u64 now)
{
	u64 least = UINT64_MAX;
	size_t victim = 0;

#pragma GCC unroll 8
	for (size_t way = 0; way < set.ways; way++) {
		if (__builtin_expect((set.start[way] < pages.end) &
					     (pages.start < set.start[way] + set.length[way]),
				     0))
			span_drop(set, way);
		victim ^= (victim ^ way) & -(size_t)(set.rank[way] < least);
		least = ktlb_min(least, set.rank[way]);
	}
	set.start[victim] = pages.start;
	set.length[victim] = pages.end - pages.start;
	set.rank[victim] = ktlb_min(count, SPAN_MAX_COUNT) << SPAN_COUNT_SHIFT | now;
}

/* Takes 1 from each count that is not 0. */
void span_age(struct span_set set);

/* For struct scheme. */
void *span_array_new(const struct ktlb_config *config);
void span_array_invalidate(struct l2 *l2, const struct invalidation *changed);
u64 span_array_coverage(const struct l2 *l2);

#endif
