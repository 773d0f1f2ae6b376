// SPDX-License-Identifier: GPL-2.0
#include "tlb/change.h"

static void widen_to(struct ktlb_range *span, struct ktlb_extents list)
{
	if (!list.nr)
		return;
	span->start = ktlb_min(span->start, list.at[0].vpn);
	span->end = ktlb_max(span->end, ktlb_extent_end(&list.at[list.nr - 1]));
}

struct ktlb_range change_add(struct change *change, struct ktlb_extents old,
			     struct ktlb_extents new)
{
	struct ktlb_range span = { KTLB_VPN_END, 0 };

	for (struct ktlb_diff diff = { 0 }; ktlb_diff_next(old, new, &diff);) {
		change->failed |=
			ktlb_reserve(change->pages, change->capacity, change->nr + 1) != 0;
		if (change->failed)
			break;
		change->pages[change->nr++] = (struct ktlb_range){ diff.start, diff.end };
		change->invalidates |= diff.was_mapped;
	}
	widen_to(&span, old);
	widen_to(&span, new);
	ktlb_dirty_add(&change->near, span.start, span.end);
	return span;
}

static int by_start(const void *a, const void *b)
{
	const struct ktlb_range *x = a, *y = b;

	return (x->start > y->start) - (x->start < y->start);
}

void change_seal(struct change *change)
{
	struct ktlb_range *pages = change->pages;
	size_t last = 0;

	if (!change->nr)
		return;
	qsort(pages, change->nr, sizeof(*pages), by_start);
	for (size_t i = 1; i < change->nr; i++) {
		if (pages[i].start <= pages[last].end)
			pages[last].end = ktlb_max(pages[last].end, pages[i].end);
		else
			pages[++last] = pages[i];
	}
	change->nr = last + 1;
}

void change_reset(struct change *change)
{
	change->nr = change->near.nr = 0;
	change->invalidates = false;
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

bool change_is_near(const struct change *change, struct ktlb_range span)
{
	return any_overlap(change->near.at, change->near.nr, span);
}

bool change_touches(const struct change *change, struct ktlb_range span)
{
	return any_overlap(change->pages, change->nr, span);
}

bool change_drops(const struct change *change, u64 key)
{
	struct ktlb_range span = key_span(key);

	for (size_t i = search(change->pages, change->nr, span.start);
	     i < change->nr && change->pages[i].start < span.end; i++) {
		if (key_overlaps(key, change->pages[i].start, change->pages[i].end))
			return true;
	}
	return false;
}
