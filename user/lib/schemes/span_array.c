// SPDX-License-Identifier: GPL-2.0
#include "schemes/span_array.h"
#include "tlb/invalidation.h"
#include "tlb/l2.h"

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
				span_drop(set, way);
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
