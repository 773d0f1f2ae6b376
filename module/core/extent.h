/* SPDX-License-Identifier: GPL-2.0 */
/* Sorted arrays of extents, and the chunks that they form. */
#ifndef KTLB_CORE_EXTENT_H
#define KTLB_CORE_EXTENT_H

#include "env.h"

#define KTLB_EXTENT_MAX_PAGES 0xffffffffULL

struct ktlb_extents {
	const struct ktlb_extent *at;
	size_t nr;
};

/* A maximal run consecutive in VA and PA with equal permissions. */
struct ktlb_chunk {
	u64 start, end;
	size_t first, last; /* its extents are at[first] to at[last - 1] */
};

static inline u64 ktlb_extent_end(const struct ktlb_extent *e)
{
	return e->vpn + e->pages;
}

static inline bool ktlb_extent_same_chunk(const struct ktlb_extent *a, const struct ktlb_extent *b)
{
	return b->vpn == a->vpn + a->pages && b->pfn == a->pfn + a->pages && b->perms == a->perms;
}

/* Adds @e after the *@nr extents of @array, merging it into the last if it continues that. */
static inline void ktlb_extent_append(struct ktlb_extent *array, size_t *nr,
				      const struct ktlb_extent *e)
{
	if (*nr) {
		struct ktlb_extent *last = &array[*nr - 1];

		if (ktlb_extent_same_chunk(last, e) && last->leaf == e->leaf &&
		    (u64)last->pages + e->pages <= KTLB_EXTENT_MAX_PAGES) {
			last->pages += e->pages;
			return;
		}
	}
	array[(*nr)++] = *e;
}

/* Cuts @e down to [start, end). Returns false if nothing is left. */
static inline bool ktlb_extent_clip(struct ktlb_extent *e, u64 start, u64 end)
{
	start = ktlb_max(start, e->vpn);
	end = ktlb_min(end, ktlb_extent_end(e));
	if (start >= end)
		return false;
	e->pfn += start - e->vpn;
	e->vpn = start;
	e->pages = end - start;
	return true;
}

/* Steps @chunk, zeroed before the first call, to the next chunk of @list. */
static inline bool ktlb_chunk_next(struct ktlb_extents list, struct ktlb_chunk *chunk)
{
	size_t i = chunk->last;

	if (i >= list.nr)
		return false;
	chunk->first = i;
	chunk->start = list.at[i].vpn;
	while (i + 1 < list.nr && ktlb_extent_same_chunk(&list.at[i], &list.at[i + 1]))
		i++;
	chunk->end = ktlb_extent_end(&list.at[i]);
	chunk->last = i + 1;
	return true;
}

#define ktlb_for_each_chunk(chunk, list) \
	for (struct ktlb_chunk chunk = { 0 }; ktlb_chunk_next(list, &(chunk));)

/* The index of the first extent that ends after @vpn, or list.nr. */
size_t ktlb_extents_search(struct ktlb_extents list, u64 vpn);

/* A run of pages that two lists map differently. */
struct ktlb_diff {
	u64 start, end;
	bool was_mapped; /* if so, a TLB may hold a translation that is now wrong */
	size_t old_index, new_index;
};

/* Steps @diff, zeroed before the first call, to the next difference. */
bool ktlb_diff_next(struct ktlb_extents old, struct ktlb_extents new, struct ktlb_diff *diff);

#endif
