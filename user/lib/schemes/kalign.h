/* SPDX-License-Identifier: GPL-2.0 */
/* The K-bit aligned fill, which kalign, anchor and kfit share. */
#ifndef KTLB_SCHEMES_KALIGN_H
#define KTLB_SCHEMES_KALIGN_H

#include "tlb/scheme.h"

/*
 * The first k, largest first, whose aligned entry covers the page; else a regular entry. A page
 * in a 2M leaf takes the regular one unless the aligned one covers more than 512 pages.
 * An entry that would cover only @too_few pages is filled as a regular one too.
 */
static inline struct entry aligned_entry(const struct rule *rule, const struct page *page,
					 u64 (*index)(const struct rule *, u64), u64 too_few)
{
	unsigned int k = rule->k_within[page->reach];
	u64 tag = ktlb_floor(page->vpn, k);
	u64 contiguity = ktlb_min(page->end - tag, 1ULL << k);
	bool worthwhile = contiguity > ktlb_max(page->leaf ? HUGE_PAGES : 0, too_few);

	return entry_if((k != 0) & worthwhile,
			prefix_entry(tag + contiguity - 1, k, index(rule, tag)),
			regular_entry(page->vpn, page->leaf));
}

void kalign_fill(const struct rule *rule, const struct page *pages, size_t nr, struct entry *out);
u64 kalign_index(const struct rule *rule, u64 tag);
u64 kalign_needed(const struct basis *basis, unsigned int argument, u32 k_mask);

/* The fields common to every scheme that fills and indexes as the paper does. */
#define KALIGN_RULE .entries = kalign_fill, .index = kalign_index, .needed = kalign_needed

#endif
