/* SPDX-License-Identifier: GPL-2.0 */
/* The aligned entries of a chunk. They follow from its two ends and K alone. */
#ifndef KTLB_CORE_ALIGNED_H
#define KTLB_CORE_ALIGNED_H

#include "kset.h"

/* The largest k in K for which @vpn's low k bits are zero; 0 if it has no class. */
static inline unsigned int ktlb_aligned_class(u64 vpn, u32 k_mask)
{
	unsigned int zeros = __builtin_ctzll(vpn | 1ULL << KTLB_K_MAX);

	return ktlb_kset_max(k_mask & ((2U << zeros) - 1));
}

/* The number of aligned entries among the mapped pages [start, end). */
static inline u64 ktlb_aligned_count(u64 start, u64 end, u32 k_mask)
{
	unsigned int k = __builtin_ctz(k_mask | 1U << KTLB_K_MAX);

	return k_mask && start < end ? (ktlb_ceil(end, k) - ktlb_ceil(start, k)) >> k : 0;
}

/*
 * Stores up to @room entries from *@from on, of a chunk that ends at @chunk_end, and stops at
 * @end. Moves *@from past them and returns their number.
 */
size_t ktlb_aligned_fill(u64 *from, u64 end, u64 chunk_end, u32 k_mask, struct ktlb_aligned *out,
			 size_t room);

u64 ktlb_aligned_total(struct ktlb_extents list, u32 k_mask);

/* How many entries appear, vanish or change contiguity when @old's chunks become @new's. */
u64 ktlb_aligned_rewritten(struct ktlb_extents old, struct ktlb_extents new, u32 k_mask);

#endif
