/* SPDX-License-Identifier: GPL-2.0 */
/* One process's VMAs, and how many of its sampled misses fell in each. */
#ifndef KTLB_TOP_VMA_MISSES_H
#define KTLB_TOP_VMA_MISSES_H

#include "util/util.h"

/* Zeroed, it is empty. */
struct vma_misses {
	struct ktlb_vmas vmas;
	u64 *missed; /* for each of them */
};

/* A new VMA takes over the misses of the old ones that begin or end in it. Returns 0 or -ENOMEM. */
int vma_misses_set_vmas(struct vma_misses *misses, const struct ktlb_vma *vmas, size_t nr);
void vma_misses_count(struct vma_misses *misses, u64 page, u32 times);
/* Those of the VMA that has @page. */
u64 vma_misses_at(const struct vma_misses *misses, u64 page);
void vma_misses_zero(struct vma_misses *misses);
/* Leaves it empty. */
void vma_misses_destroy(struct vma_misses *misses);

#endif
