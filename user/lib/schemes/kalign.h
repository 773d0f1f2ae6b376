/* SPDX-License-Identifier: GPL-2.0 */
/* The K-bit aligned fill, which kalign, anchor and kfit share. */
#ifndef KTLB_SCHEMES_KALIGN_H
#define KTLB_SCHEMES_KALIGN_H

#include "schemes/schemes.h"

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
	bool worthwhile = contiguity > ktlb_max(page->leaf ? 1ULL << page->leaf : 0, too_few);

	return entry_if((k != 0) & worthwhile,
			prefix_entry(tag + contiguity - 1, k, index(rule, tag)),
			regular_entry(page->vpn, page->leaf));
}

void kalign_fill(const struct rule *rule, const struct page *pages, size_t nr, struct entry *out);
u64 kalign_index(const struct rule *rule, u64 tag);
u64 kalign_needed(const struct mapping_facts *facts, unsigned int argument, u32 k_mask);

/* x86/kalign_avx2.c: kalign_fill() for all but the last few pages. Returns how many it did. */
size_t kalign_fill_avx2(const struct rule *rule, const struct page *pages, size_t nr,
			struct entry *out);

/* kalign_lookup.c */
struct predictor {
	unsigned int k;
};

void *kalign_new_state(const struct ktlb_config *config);
void kalign_new_k(struct l2 *l2);
u64 kalign_probe(struct l2 *l2, u64 vpn);
void kalign_follow(struct l2 *l2, const struct page *pages, const struct entry *entries,
		   const u8 *hit, size_t nr);

/* The fields common to every aligned scheme. */
#define KALIGN_LOOKUP                                                                  \
	.needed = kalign_needed, .new_state = kalign_new_state, .new_k = kalign_new_k, \
	.plain_state_bytes = sizeof(struct predictor), .probe = kalign_probe,          \
	.follow = kalign_follow
/* Those of the schemes that also fill and index as the paper does. */
#define KALIGN_RULE .entries = kalign_fill, .index = kalign_index, KALIGN_LOOKUP

#endif
