// SPDX-License-Identifier: GPL-2.0
#include "tlb/census.h"

static void add_leaves(struct census *census, u64 chunk_start, const struct ktlb_extent *e,
		       u64 sign)
{
	for (unsigned int hi = census->huge_order + 1; hi <= CENSUS_TOP; hi++) {
		struct ktlb_extent head = *e;

		if (hi == CENSUS_TOP || ktlb_extent_clip(&head, 0, ktlb_ceil(chunk_start, hi)))
			census->head_leaves[hi] += sign * (head.pages >> census->huge_order);
	}
}

void census_add(struct census *census, struct ktlb_extents list, int sign)
{
	ktlb_for_each_chunk(chunk, list) {
		unsigned int top = highest_boundary(chunk.start, chunk.end - 1);

		if (chunk.end - chunk.start == 1) {
			census->singles[top] += sign;
			continue;
		}
		for (unsigned int k = 0; k <= top; k++) {
			u64 nr = (ktlb_ceil(chunk.end, k) - ktlb_ceil(chunk.start, k)) >> k;

			census->boundaries[top][k] += sign * nr;
			census->head_bits[top][k] += sign * (-chunk.start >> k & 1);
		}
		for (size_t i = chunk.first; i < chunk.last; i++) {
			if (extent_is_huge(&list.at[i]))
				add_leaves(census, chunk.start, &list.at[i], sign);
		}
	}
}

size_t census_add_singles(struct census *census, struct ktlb_extents list)
{
	size_t i;

	for (i = 0; i + 1 < list.nr; i++) {
		const struct ktlb_extent *e = &list.at[i];

		if (e->pages != 1 || e[1].pfn == e->pfn + 1)
			break;
		census->singles[highest_boundary(e->vpn, e->vpn)]++;
	}
	return i;
}

u64 census_term(const struct census *census, unsigned int lo, unsigned int hi)
{
	u64 entries = 0;

	for (unsigned int top = lo; top < hi; top++)
		entries += census->boundaries[top][lo] + census->singles[top];
	for (unsigned int top = hi; top < CENSUS_TOP; top++) {
		for (unsigned int bit = lo; bit < hi; bit++)
			entries += census->head_bits[top][bit] << (bit - lo);
	}
	/* A huge page takes one regular entry in place of several small ones. */
	if (lo < census->huge_order)
		entries -= census->head_leaves[hi] * ((1U << (census->huge_order - lo)) - 1);
	return entries;
}

u64 census_entries(const struct census *census, u32 k_mask)
{
	unsigned int lo = 0;
	u64 entries = 0;

	ktlb_for_each_k(hi, k_mask) {
		entries += census_term(census, lo, hi);
		lo = hi;
	}
	return entries + census_term(census, lo, CENSUS_TOP);
}
