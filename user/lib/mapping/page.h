/* SPDX-License-Identifier: GPL-2.0 */
/* One page and its surroundings, as the TLB schemes see it. */
#ifndef KTLB_MAPPING_PAGE_H
#define KTLB_MAPPING_PAGE_H

#include "core/kset.h"
#include "util/util.h"

/*
 * A falling run is a stretch of one-page chunks with equal permissions whose frames fall by 1.
 * It is cut at every boundary of this order.
 */
#define FALL_ORDER 10

struct page_marks {
	u32 huge_in : 2; /* HUGE_IN_GUEST and HUGE_IN_HOST: where a walk ends a level early */
	u32 falls_before : 15, falls_after : 15; /* the other pages of its falling run */
};

/* What the mapping says of a page that has missed in L1. An unmapped one is a chunk of one. */
struct page {
	u64 vpn;
	u64 start, end; /* of its chunk */
	u8 leaf;	/* 0, or the order of a huge page if it lies in one */
	u8 reach;   /* the largest k, up to 16, whose boundary at or below vpn is in the chunk */
	u8 cluster; /* the pages of its group of 8 with its permissions and its pfn >> 3 */
	u8 pfn_low; /* the low 8 bits of its frame */
	struct page_marks marks;
};

#define HUGE_IN_GUEST 1
#define HUGE_IN_HOST 2

/* A frame number has 52 bits. Nested paging keeps a mark of its own above them. */
#define FRAME_BITS 52

/* Under nested paging, an extent that is not huge has HUGE_IN_* bits in place of a leaf size. */
static inline bool extent_is_huge(const struct ktlb_extent *e)
{
	return e->leaf >= KTLB_LEAF_2M;
}

/* The run that the page is in: its chunk, or its falling run. */
static inline struct ktlb_range page_run(const struct page *page)
{
	return (struct ktlb_range){ page->start - page->marks.falls_before,
				    page->end + page->marks.falls_after };
}

/* Whether extents @i and @i + 1 of @list, which has whole chunks, are in one falling run. */
static inline bool extents_fall(struct ktlb_extents list, size_t i)
{
	const struct ktlb_extent *e = &list.at[i];

	return i + 1 < list.nr && e[1].pfn + 1 == e->pfn && e->pages == 1 && e[1].pages == 1 &&
	       e[1].vpn == e->vpn + 1 && e[1].perms == e->perms && e[1].vpn % (1 << FALL_ORDER) &&
	       !(i && ktlb_extent_same_chunk(e - 1, e)) &&
	       !(i + 2 < list.nr && ktlb_extent_same_chunk(e + 1, e + 2));
}

/* As ktlb_chunk_next(), for runs. */
static inline bool run_next(struct ktlb_extents list, struct ktlb_chunk *run)
{
	if (!ktlb_chunk_next(list, run))
		return false;
	for (; extents_fall(list, run->last - 1); run->last++)
		run->end++;
	return true;
}

#define for_each_run(run, list) for (struct ktlb_chunk run = { 0 }; run_next(list, &(run));)

/* The largest k, up to 16, for which [start, last] holds a multiple of 2^k. */
static inline unsigned int highest_boundary(u64 start, u64 last)
{
	return ktlb_min(63 - __builtin_clzll((start - 1) ^ last), KTLB_K_MAX);
}

/* The mask of [start, end) within the group of 8 that starts at @group. */
static inline unsigned int group_mask(u64 group, u64 start, u64 end)
{
	start = ktlb_min(ktlb_max(start, group) - group, 8);
	end = ktlb_min(ktlb_max(end, group) - group, 8);
	return ((1U << end) - 1) >> start << start;
}

#endif
