/* SPDX-License-Identifier: GPL-2.0 */
/* The alignment set K, held as a mask with bit k set for each member, and its two knobs. */
#ifndef KTLB_CORE_KSET_H
#define KTLB_CORE_KSET_H

#include "histogram.h"

#define KTLB_K_MAX 16
#define KTLB_PSI_MAX 8
#define KTLB_PSI_DEFAULT 4
#define KTLB_THETA_ONE 1000
#define KTLB_THETA_DEFAULT 900

#define ktlb_for_each_k(k, mask)                           \
	for (unsigned int k = 1; (k) <= KTLB_K_MAX; (k)++) \
		if ((mask) >> (k)&1)

/* The largest member, or 0 if there is none. */
static inline unsigned int ktlb_kset_max(u32 k_mask)
{
	return 31 - __builtin_clz(k_mask | 1);
}

/* The k that Algorithm 3 gives to a chunk of @size pages; 0 for a single page. */
unsigned int ktlb_kset_k_of_size(u64 size);
/* Algorithm 3. */
u32 ktlb_kset_choose(const struct ktlb_histogram *hist, unsigned int theta_milli, unsigned int psi);

/* Both take a whole decimal string, maybe ending in a newline, and return 0 or -EINVAL. */
int ktlb_theta_parse(const char *text, unsigned int *theta_milli);
int ktlb_psi_parse(const char *text, unsigned int *psi);

#endif
