// SPDX-License-Identifier: GPL-2.0
/* Base page sizes, and the leaves that go with each. */
#include "mapping/mapping.h"

/* A page table fills one base page with entries of 8 bytes. The blocks are the Arm manual's. */
static const struct ktlb_paging known[] = {
	{ 12, 9, 18, 4, 13 },
	{ 14, 11, 22, 7, 16 },
	{ 16, 13, 26, 5, 18 },
};

const struct ktlb_paging *ktlb_paging_of(unsigned int page_shift)
{
	for (size_t i = 0; i < ARRAY_SIZE(known); i++) {
		if (known[i].page_shift == page_shift || !page_shift)
			return &known[i];
	}
	return NULL;
}

const struct ktlb_paging *ktlb_paging_here(void)
{
	return ktlb_paging_of(ktlb_page_shift());
}

const struct ktlb_paging *paging_of_bytes(u64 page_bytes)
{
	if (page_bytes == 1 || page_bytes & (page_bytes - 1))
		return NULL;
	return ktlb_paging_of(page_bytes ? __builtin_ctzll(page_bytes) : 0);
}

u8 paging_model_leaf(const struct ktlb_paging *paging, unsigned int leaf)
{
	if (leaf >= paging->giant_order)
		return paging->giant_order;
	return leaf >= paging->huge_order ? paging->huge_order : 0;
}

bool paging_has_leaf(const struct ktlb_paging *paging, unsigned int leaf)
{
	return leaf == paging_model_leaf(paging, leaf) || leaf == paging->contiguous_order ||
	       leaf == paging->contiguous_huge_order;
}

const char *ktlb_leaf_name_paged(unsigned int leaf, const struct ktlb_paging *paging)
{
	static const char *const names[] = {
		[12] = "4K",   [14] = "16K", [16] = "64K", [21] = "2M",	 [25] = "32M",
		[29] = "512M", [30] = "1G",  [34] = "16G", [36] = "64G", [42] = "4T",
	};

	if (!paging_has_leaf(paging, leaf))
		leaf = paging_model_leaf(paging, leaf);
	return names[paging->page_shift + leaf];
}

const char *ktlb_leaf_name(unsigned int leaf)
{
	return ktlb_leaf_name_paged(leaf, ktlb_paging_here());
}
