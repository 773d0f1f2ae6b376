/* SPDX-License-Identifier: GPL-2.0 */
/* L1, simulated once for each way of seeing page sizes rather than once for each scheme. */
#ifndef KTLB_TLB_L1_H
#define KTLB_TLB_L1_H

#include "mapping/page_index.h"
#include "tlb/array.h"
#include "tlb/invalidation.h"
#include "util/l1_filter.h"

#define BATCH_PAGES 8192

/* L1 misses on their way to the L2s. Only those of VIEW_MAPPED say more than page and leaf. */
struct batch {
	size_t nr[NR_VIEWS];
	bool split; /* if not, the misses of VIEW_BASE are those of VIEW_MAPPED */
	struct page pages[NR_VIEWS][BATCH_PAGES];
};

/* For each miss that one call adds to a batch, in order: its place among the accesses. */
struct origins {
	u16 of[NR_VIEWS][TLB_BLOCK];
};

struct l1 {
	struct tlb_array base;	      /* VIEW_BASE */
	struct tlb_array small, huge; /* VIEW_MAPPED */
	struct tlb_array all_huge;    /* VIEW_HUGE; it has no keys unless that is wanted */
	bool split;		      /* until the first huge page, base stands for small as well */
	bool holds_unmapped;	      /* perhaps; if not, an access that hits is to a mapped page */

	/* The newest page of each set, which hits and changes nothing, so it can be dropped. */
	u64 newest[L1_FILTER_SLOTS], newest_huge[L1_FILTER_SLOTS];
	/* The same for find_leaves(), where only pages that are huge count for a huge set. */
	u64 newest_kept[L1_FILTER_SLOTS], newest_leaf[L1_FILTER_SLOTS];
	u64 newest_mask, newest_huge_mask;
};

int l1_init(struct l1 *l1, const struct ktlb_config *config, bool with_all_huge);
void l1_destroy(struct l1 *l1);
void l1_flush(struct l1 *l1);
/* @removed is the part of @changed that was mapped before. */
void l1_apply(struct l1 *l1, const struct invalidation *changed,
	      const struct invalidation *removed);

/*
 * Adds the misses among @nr accesses, at most TLB_BLOCK, to @batch, which has room for as many.
 * Returns the accesses to unmapped pages. With @origins, it also says which access each miss was.
 */
u64 l1_replay(struct l1 *l1, struct page_index *index, const uint64_t *pages, const u32 *weights,
	      size_t nr, struct batch *batch, struct origins *origins);

static inline const struct page *batch_misses(const struct batch *batch, enum view view, size_t *nr)
{
	view = view == VIEW_BASE && !batch->split ? VIEW_MAPPED : view;
	*nr = batch->nr[view];
	return batch->pages[view];
}

/* The length of its longest list. */
static inline size_t batch_size(const struct batch *batch)
{
	return ktlb_max(batch->nr[VIEW_MAPPED],
			ktlb_max(batch->nr[VIEW_BASE], batch->nr[VIEW_HUGE]));
}

static inline void batch_clear(struct batch *batch)
{
	memset(batch->nr, 0, sizeof(batch->nr));
	batch->split = false;
}

#endif
