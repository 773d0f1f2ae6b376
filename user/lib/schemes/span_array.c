// SPDX-License-Identifier: GPL-2.0
#include "schemes/span_array.h"
#include "tlb/invalidation.h"
#include "tlb/l2.h"

static void drop(struct span_set set, size_t way)
{
	set.start[way] = set.length[way] = set.rank[way] = 0;
}

void span_fill(struct span_set set, struct ktlb_range pages, u64 count, u64 now)
{
	u64 least = UINT64_MAX;
	size_t victim = 0;

	for (size_t way = 0; way < set.ways; way++) {
		if (__builtin_expect((set.start[way] < pages.end) &
					     (pages.start < set.start[way] + set.length[way]),
				     0))
			drop(set, way);
		victim ^= (victim ^ way) & -(size_t)(set.rank[way] < least);
		least = ktlb_min(least, set.rank[way]);
	}
	set.start[victim] = pages.start;
	set.length[victim] = pages.end - pages.start;
	set.rank[victim] = ktlb_min(count, SPAN_MAX_COUNT) << SPAN_COUNT_SHIFT | now;
}

void span_age(struct span_set set)
{
	for (size_t way = 0; way < set.ways; way++)
		set.rank[way] -= set.rank[way] >= SPAN_ONE_USE ? SPAN_ONE_USE : 0;
}

void *span_array_new(const struct ktlb_config *config)
{
	struct span_array *array = calloc(1, sizeof(*array) + 3 * sizeof(u64) * config->l2.entries);

	if (!array)
		return NULL;
	array->ways = config->l2.ways;
	array->sets = config->l2.entries / config->l2.ways;
	return array;
}

void span_array_invalidate(struct l2 *l2, const struct invalidation *changed)
{
	struct span_array *array = l2->state;

	for (size_t i = 0; i < array->sets; i++) {
		struct span_set set = span_set(array, i);

		for (size_t way = 0; way < set.ways; way++) {
			struct ktlb_range pages = { set.start[way],
						    set.start[way] + set.length[way] };

			if (!changed || (set.length[way] && invalidation_touches(changed, pages)))
				drop(set, way);
		}
	}
}

u64 span_array_coverage(const struct l2 *l2)
{
	struct span_array *array = l2->state;
	u64 pages = 0;

	for (size_t i = 0; i < array->sets; i++) {
		struct span_set set = span_set(array, i);

		for (size_t way = 0; way < set.ways; way++)
			pages += set.length[way];
	}
	return pages;
}
