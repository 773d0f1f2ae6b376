/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Stands in for the accesses that fall between two samples.
 *
 * A real TLB has seen millions of those, so a replay of the samples alone takes for misses many
 * pages that would have hit. This draws more accesses like the recent samples: a page that was
 * sampled twice stands for itself, and one sampled once for any page out to its neighbours.
 */
#ifndef KTLB_TLB_WARMER_H
#define KTLB_TLB_WARMER_H

#include "tlb/page_index.h"

#define WARMER_SAMPLES 2048

/* Zeroed, it is empty. */
struct warmer {
	u64 recent[WARMER_SAMPLES], sorted[WARMER_SAMPLES];
	u64 seen, sorted_at, owed, random;
};

void warmer_add(struct warmer *warmer, const uint64_t *pages, size_t nr);
/* Stores up to TLB_BLOCK mapped pages if enough are owed, and returns how many. */
size_t warmer_draw(struct warmer *warmer, struct page_index *index, uint64_t *pages);

#endif
