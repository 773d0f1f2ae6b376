// SPDX-License-Identifier: GPL-2.0
/* base and thp: regular entries only. For base, every page counts as 4K. */
#include "schemes/schemes.h"

void regular_entries(const struct rule *rule, const struct page *pages, size_t nr,
		     struct entry *out)
{
	for (size_t i = 0; i < nr; i++)
		out[i] = regular_entry(pages[i].vpn, pages[i].leaf);
}

static u64 base_needed(const struct mapping_facts *facts, unsigned int argument, u32 k_mask)
{
	return facts->hist->pages;
}

static u64 thp_needed(const struct mapping_facts *facts, unsigned int argument, u32 k_mask)
{
	return census_entries(facts->census, 0);
}

const struct scheme scheme_base = {
	.name = "base",
	.entries = regular_entries,
	.needed = base_needed,
	.regular_only = true,
	.ignores_leaves = true,
};

const struct scheme scheme_thp = {
	.name = "thp",
	.entries = regular_entries,
	.needed = thp_needed,
	.regular_only = true,
};
