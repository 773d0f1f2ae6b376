// SPDX-License-Identifier: GPL-2.0
/* base and thp: regular entries only. For base, every page counts as 4K. */
#include "tlb/scheme.h"

void regular_entries(const struct rule *rule, const struct page *pages, size_t nr,
		     struct entry *out)
{
	for (size_t i = 0; i < nr; i++)
		out[i] = regular_entry(pages[i].vpn, pages[i].leaf);
}

u64 regular_needed(struct ktlb_extents list, const struct ktlb_chunk *chunk)
{
	u64 entries = 0;

	for (size_t i = chunk->first; i < chunk->last; i++)
		entries += list.at[i].pages >> (list.at[i].leaf ? KTLB_LEAF_2M : 0);
	return entries;
}

static u64 base_needed(const struct basis *basis, unsigned int argument, u32 k_mask)
{
	return basis->hist->pages;
}

static u64 thp_needed(const struct basis *basis, unsigned int argument, u32 k_mask)
{
	return census_entries(basis->census, 0);
}

const struct scheme scheme_base = {
	.name = "base",
	.entries = regular_entries,
	.needed = base_needed,
	.ignores_leaves = true,
};

const struct scheme scheme_thp = { .name = "thp",
				   .entries = regular_entries,
				   .needed = thp_needed };
