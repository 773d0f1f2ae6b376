// SPDX-License-Identifier: GPL-2.0
/*
 * block:N, as in today's hardware: the aligned block of N pages, when it lies in one chunk and
 * its frame is N-aligned too. The argument is log2 N.
 */
#include "schemes/schemes.h"

static bool block_parse(const char *text, unsigned int *bits)
{
	return scheme_parse_power(text, 8, bits);
}

static inline struct entry block_entry(const struct rule *rule, const struct page *page)
{
	unsigned int bits = rule->argument;
	u64 mask = (1ULL << bits) - 1, last = page->vpn | mask;
	bool whole = (page->reach >= bits) & (last < page->end);
	bool aligned = !((page->pfn_low ^ page->vpn) & mask);

	return entry_if(whole & aligned & !page->leaf, prefix_entry(last, bits, last >> bits),
			regular_entry(page->vpn, page->leaf));
}

DEFINE_RULE(block)

static u64 block_needed(const struct mapping_facts *facts, unsigned int bits, u32 k_mask)
{
	u64 entries = census_entries(facts->census, 0), mask = (1ULL << bits) - 1;

	for (size_t i = 0; i < facts->extents.nr; i++) {
		const struct ktlb_extent *e = &facts->extents.at[i];
		u64 start = ktlb_ceil(e->vpn, bits), end = ktlb_floor(ktlb_extent_end(e), bits);

		if (!extent_is_huge(e) && start < end && !((e->pfn ^ e->vpn) & mask))
			entries -= ((end - start) >> bits) * mask;
	}
	return entries;
}

const struct scheme scheme_block = {
	.name = "block:",
	.parse = block_parse,
	.entries = block_entries,
	.needed = block_needed,
};
