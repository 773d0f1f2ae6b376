/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A census counts how the chunks of a mapping lie against the power-of-two boundaries. That is
 * enough to give the entries needed under any K, without another look at the mapping.
 *
 * Under K, a chunk's pages from its first 2^hi boundary on fall to classes of hi or more. Those
 * between its first 2^lo boundary and that one fall to lo, the next member down. So the count
 * is a sum over neighbouring members, with 0 (regular entries) below them all.
 */
#ifndef KTLB_TLB_CENSUS_H
#define KTLB_TLB_CENSUS_H

#include "mapping/page.h"

/* Stands above every member of K: a boundary that no chunk reaches. */
#define CENSUS_TOP (KTLB_K_MAX + 1)

/*
 * Zeroed but for huge_order, it is empty. The first index is the chunk's highest boundary, up to
 * 2^16. A chunk's head is its pages before that boundary.
 */
struct census {
	unsigned int huge_order;
	u64 singles[CENSUS_TOP];
	u64 boundaries[CENSUS_TOP][CENSUS_TOP]; /* [][k]: multiples of 2^k in those chunks */
	u64 head_bits[CENSUS_TOP][CENSUS_TOP];	/* [][b]: those whose head's length has bit b */
	u64 head_leaves[CENSUS_TOP + 1]; /* [hi]: huge pages before their chunk's first 2^hi */
};

/* Adds the whole chunks of @list, or takes them away; @sign is 1 or -1. */
void census_add(struct census *census, struct ktlb_extents list, int sign);
/* The fast way for fragmented memory: adds some leading one-page chunks, and says how many. */
size_t census_add_singles(struct census *census, struct ktlb_extents list);
/* The entries of class @lo, when @hi is the next member of K. */
u64 census_term(const struct census *census, unsigned int lo, unsigned int hi);
u64 census_entries(const struct census *census, u32 k_mask);

/* The base pages that lie in huge ones. */
static inline u64 census_huge_pages(const struct census *census)
{
	return census->head_leaves[CENSUS_TOP] << census->huge_order;
}

#endif
