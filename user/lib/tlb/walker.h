/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Counts the page-table entries that walks read, in a table of four levels with a cache for each
 * of the upper three. Misses are gathered, and walked a block at a time.
 */
#ifndef KTLB_TLB_WALKER_H
#define KTLB_TLB_WALKER_H

#include "tlb/array.h"

#define WALK_LEVELS 4

struct walk {
	u64 vpn : 62, huge_in : 2;
};

struct walker {
	struct tlb_array
		caches[WALK_LEVELS - 1]; /* lowest level first; one with no keys is absent */
	unsigned int level_bits;
	bool nested;
	size_t nr;
	struct walk pending[TLB_BLOCK];
};

/* Returns NULL if there is no memory. */
struct walker *walker_new(const struct ktlb_config *config, const struct ktlb_paging *paging,
			  bool nested);
void walker_free(struct walker *walker);
/* Empties the caches. NULL is allowed. */
void walker_flush(struct walker *walker);
/* Walks the pending pages, and returns the entries read. */
u64 walker_run(struct walker *walker);

static inline void walker_add(struct walker *walker, const struct page *page)
{
	walker->pending[walker->nr++] = (struct walk){ page->vpn, page->marks.huge_in };
}

#endif
