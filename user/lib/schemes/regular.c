// SPDX-License-Identifier: GPL-2.0
/* Regular entries only. base sees every page as 4K, thp as it is mapped, and all-huge as 2M. */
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

/* The huge pages that the mapping has any part of. */
static u64 all_huge_needed(const struct mapping_facts *facts, unsigned int argument, u32 k_mask)
{
	unsigned int order = facts->census->huge_order;
	u64 entries = 0, next = 0;

	for (size_t i = 0; i < facts->extents.nr; i++) {
		const struct ktlb_extent *e = &facts->extents.at[i];
		u64 first = ktlb_max(e->vpn >> order, next);

		next = ktlb_ceil(ktlb_extent_end(e), order) >> order;
		entries += next - first;
	}
	return entries;
}

const struct scheme scheme_all_huge = {
	.name = "all-huge",
	.entries = regular_entries,
	.needed = all_huge_needed,
	.regular_only = true,
	.view = VIEW_HUGE,
};

const struct scheme scheme_base = {
	.name = "base",
	.entries = regular_entries,
	.needed = base_needed,
	.regular_only = true,
	.view = VIEW_BASE,
};

const struct scheme scheme_thp = {
	.name = "thp",
	.entries = regular_entries,
	.needed = thp_needed,
	.regular_only = true,
};
