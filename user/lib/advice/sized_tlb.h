/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The TLB behind the L1 for base pages, where the caller says how large each page is.
 *
 * An access that hits an L1 of base pages would not walk whatever the page sizes. So advice drops
 * those accesses once, and tries page sizes on the rest, which are far fewer.
 */
#ifndef KTLB_ADVICE_SIZED_TLB_H
#define KTLB_ADVICE_SIZED_TLB_H

#include "tlb/array.h"

struct sized_tlb {
	struct tlb_array l1_huge, l2;
	unsigned int huge_order;
};

/* Returns 0 or -ENOMEM. Destroy it either way. */
int sized_tlb_init(struct sized_tlb *tlb, const struct ktlb_config *config,
		   unsigned int huge_order);
void sized_tlb_clear(struct sized_tlb *tlb);
void sized_tlb_destroy(struct sized_tlb *tlb);
/* Sets missed[] to 0 or 1 for @nr accesses, at most TLB_BLOCK, to pages of 2^orders[] each. */
void sized_tlb_run(struct sized_tlb *tlb, const u64 *vpns, const u8 *orders, size_t nr, u8 *missed);

#endif
