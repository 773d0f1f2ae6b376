// SPDX-License-Identifier: GPL-2.0
#include "tlb/invalidation.h"

static int by_start(const void *a, const void *b)
{
	const struct ktlb_range *x = a, *y = b;

	return (x->start > y->start) - (x->start < y->start);
}

void invalidation_seal(struct invalidation *changed)
{
	struct ktlb_range *pages = changed->pages;
	size_t last = 0;

	if (!changed->nr)
		return;
	qsort(pages, changed->nr, sizeof(*pages), by_start);
	for (size_t i = 1; i < changed->nr; i++) {
		if (pages[i].start <= pages[last].end)
			pages[last].end = ktlb_max(pages[last].end, pages[i].end);
		else
			pages[++last] = pages[i];
	}
	changed->nr = last + 1;
}

/* The first of the sorted @ranges that ends after @vpn, or @nr. */
static size_t search(const struct ktlb_range *ranges, size_t nr, u64 vpn)
{
	size_t low = 0;

	while (nr) {
		size_t half = nr / 2;
		bool above = ranges[low + half].end <= vpn;

		low += above ? nr - half : 0;
		nr = half;
	}
	return low;
}

static bool any_overlap(const struct ktlb_range *ranges, size_t nr, struct ktlb_range span)
{
	size_t i = search(ranges, nr, span.start);

	return i < nr && ranges[i].start < span.end;
}

bool invalidation_is_near(const struct invalidation *changed, struct ktlb_range span)
{
	return changed->nr && any_overlap(changed->near->at, changed->near->nr, span);
}

bool invalidation_touches(const struct invalidation *changed, struct ktlb_range span)
{
	return any_overlap(changed->pages, changed->nr, span);
}

bool invalidation_drops(const struct invalidation *changed, u64 key)
{
	struct ktlb_range span = key_span(key);

	for (size_t i = search(changed->pages, changed->nr, span.start);
	     i < changed->nr && changed->pages[i].start < span.end; i++) {
		if (key_overlaps(key, changed->pages[i].start, changed->pages[i].end))
			return true;
	}
	return false;
}
