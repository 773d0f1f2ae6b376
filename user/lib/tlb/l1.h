/* SPDX-License-Identifier: GPL-2.0 */
/* L1, simulated once for base and once for all the schemes that know leaf sizes. */
#ifndef KTLB_TLB_L1_H
#define KTLB_TLB_L1_H

#include "tlb/array.h"
#include "mapping/page_index.h"
#include "util/l1_filter.h"

#define BATCH_PAGES 8192

/* L1 misses on their way to the L2s. */
struct batch {
	size_t nr, nr_base;
	bool split; /* if not, base's misses are the others' */
	struct page pages[BATCH_PAGES], base_pages[BATCH_PAGES];
};

/* For each miss that one call adds to a batch, in order: its place among the accesses. */
struct origins {
	u16 of_page[TLB_BLOCK], of_base_page[TLB_BLOCK];
};

struct l1 {
	struct tlb_array base, small, huge;
	bool split; /* until the first 2M page, base stands for small as well */

	/* The newest page of each set, which hits and changes nothing, so it can be dropped. */
	u64 newest[L1_FILTER_SLOTS], newest_huge[L1_FILTER_SLOTS];
	u64 newest_mask, newest_huge_mask;
};

struct invalidation;

int l1_init(struct l1 *l1, const struct ktlb_config *config);
void l1_destroy(struct l1 *l1);
void l1_flush(struct l1 *l1);
void l1_apply(struct l1 *l1, const struct invalidation *changed);

/*
 * Adds the misses among @nr accesses, at most TLB_BLOCK, to @batch, which has room for as many.
 * Returns the accesses to unmapped pages. With @origins, it also says which access each miss was.
 */
u64 l1_replay(struct l1 *l1, struct page_index *index, const uint64_t *pages, const u32 *weights,
	      size_t nr, struct batch *batch, struct origins *origins);

#endif
