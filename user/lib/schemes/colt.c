// SPDX-License-Identifier: GPL-2.0
/* CoLT: an entry is the part of a page's chunk inside its aligned group of 8, even one page. */
#include "schemes/schemes.h"

static inline struct entry colt_entry(const struct rule *rule, const struct page *page)
{
	unsigned int mask = group_mask(ktlb_floor(page->vpn, 3), page->start, page->end);

	return entry_if(page->leaf, regular_entry(page->vpn, page->leaf),
			group_entry(page->vpn, mask));
}

DEFINE_RULE(colt)

/* One entry for each group that a chunk touches, as with K = {3}, but only one for its head. */
static u64 colt_needed(const struct mapping_facts *facts, unsigned int argument, u32 k_mask)
{
	u64 entries = census_term(facts->census, 3, CENSUS_TOP);

	ktlb_for_each_chunk(chunk, facts->extents)
		entries += chunk.start % 8 != 0;
	return entries;
}

const struct scheme scheme_colt = { .name = "colt",
				    .entries = colt_entries,
				    .needed = colt_needed };
