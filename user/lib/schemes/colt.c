// SPDX-License-Identifier: GPL-2.0
/* CoLT: an entry is the part of a page's chunk inside its aligned group of 8, even one page. */
#include "tlb/scheme.h"

static inline struct entry colt_entry(const struct rule *rule, const struct page *page)
{
	unsigned int mask = group_mask(ktlb_floor(page->vpn, 3), page->start, page->end);

	return entry_if(page->leaf, regular_entry(page->vpn, KTLB_LEAF_2M),
			group_entry(page->vpn, mask));
}

DEFINE_RULE(colt)

/* One entry for each group that a chunk touches, as with K = {3}, but only one for its head. */
static u64 colt_needed(const struct basis *basis, unsigned int argument, u32 k_mask)
{
	u64 entries = census_term(basis->census, 3, CENSUS_TOP);

	ktlb_for_each_chunk(chunk, basis->extents)
		entries += chunk.start % 8 != 0;
	return entries;
}

const struct scheme scheme_colt = { .name = "colt",
				    .entries = colt_entries,
				    .needed = colt_needed };
