// SPDX-License-Identifier: GPL-2.0
#include "dirty.h"

/* Puts @range in place of at[first] to at[last - 1]. */
static void dirty_set(struct ktlb_dirty *dirty, size_t first, size_t last, struct ktlb_range range)
{
	memmove(&dirty->at[first + 1], &dirty->at[last], (dirty->nr - last) * sizeof(range));
	dirty->at[first] = range;
	dirty->nr = dirty->nr + 1 + first - last;
}

static void merge_closest(struct ktlb_dirty *dirty)
{
	const struct ktlb_range *at = dirty->at;
	size_t best = 0;

	for (size_t i = 1; i + 1 < dirty->nr; i++) {
		if (at[i + 1].start - at[i].end < at[best + 1].start - at[best].end)
			best = i;
	}
	dirty_set(dirty, best, best + 2, (struct ktlb_range){ at[best].start, at[best + 1].end });
}

void ktlb_dirty_add(struct ktlb_dirty *dirty, u64 start, u64 end)
{
	struct ktlb_range range;
	size_t first = 0, last;

	end = ktlb_min(end, KTLB_VPN_END);
	if (start >= end)
		return;
	range.start = ktlb_floor(start, KTLB_REGION_ORDER);
	range.end = ktlb_ceil(end, KTLB_REGION_ORDER);

	while (first < dirty->nr && dirty->at[first].end < range.start)
		first++;
	for (last = first; last < dirty->nr && dirty->at[last].start <= range.end; last++) {
		range.start = ktlb_min(range.start, dirty->at[last].start);
		range.end = ktlb_max(range.end, dirty->at[last].end);
	}
	dirty_set(dirty, first, last, range);
	if (dirty->nr > KTLB_DIRTY_SLOTS)
		merge_closest(dirty);
}

bool ktlb_dirty_overlaps(const struct ktlb_dirty *dirty, u64 start, u64 end)
{
	for (size_t i = 0; i < dirty->nr; i++) {
		if (ktlb_ranges_overlap(dirty->at[i], (struct ktlb_range){ start, end }))
			return true;
	}
	return false;
}

bool ktlb_dirty_widen(struct ktlb_range *range, const struct ktlb_extent *walked, size_t nr)
{
	struct ktlb_range old = *range;

	if (!nr)
		return false;
	range->start = ktlb_min(old.start, ktlb_floor(walked[0].vpn, walked[0].leaf));
	walked += nr - 1;
	range->end = ktlb_max(old.end, ktlb_ceil(walked->vpn + walked->pages, walked->leaf));
	return range->start != old.start || range->end != old.end;
}
