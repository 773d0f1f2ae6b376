// SPDX-License-Identifier: GPL-2.0
#include "aligned.h"

size_t ktlb_aligned_fill(u64 *from, u64 end, u64 chunk_end, u32 k_mask, struct ktlb_aligned *out,
			 size_t room)
{
	unsigned int k_min = __builtin_ctz(k_mask | 1U << KTLB_K_MAX);
	u64 vpn = k_mask ? ktlb_ceil(*from, k_min) : chunk_end;
	size_t nr = 0;

	end = ktlb_min(end, chunk_end);
	for (; vpn < end && nr < room; vpn += 1ULL << k_min, nr++) {
		out[nr].vpn = vpn;
		out[nr].k = ktlb_aligned_class(vpn, k_mask);
		out[nr].contiguity = ktlb_min(chunk_end - vpn, 1ULL << out[nr].k);
	}
	*from = ktlb_min(vpn, end);
	return nr;
}

/* The entries of [start, end) whose class reaches past @end: at most one per member of K. */
static u64 count_reaching_past(u64 start, u64 end, u32 k_mask)
{
	u64 nr = 0;

	ktlb_for_each_k(k, k_mask) {
		u64 vpn = ktlb_floor(end, k);

		nr += vpn >= start && vpn < end && ktlb_aligned_class(vpn, k_mask) == k;
	}
	return nr;
}

u64 ktlb_aligned_total(struct ktlb_extents list, u32 k_mask)
{
	u64 nr = 0;

	for (size_t i = 0; i < list.nr; i++)
		nr += ktlb_aligned_count(list.at[i].vpn, ktlb_extent_end(&list.at[i]), k_mask);
	return nr;
}

u64 ktlb_aligned_rewritten(struct ktlb_extents old, struct ktlb_extents new, u32 k_mask)
{
	u64 nr = ktlb_aligned_total(old, k_mask) + ktlb_aligned_total(new, k_mask);
	struct ktlb_chunk a = { 0 }, b = { 0 };
	bool more = ktlb_chunk_next(old, &a) && ktlb_chunk_next(new, &b);

	/* An entry on both sides was counted twice. It changes only if it sees an end move. */
	while (more) {
		u64 start = ktlb_max(a.start, b.start), end = ktlb_min(a.end, b.end);

		nr -= 2 * ktlb_aligned_count(start, end, k_mask);
		if (a.end != b.end)
			nr += count_reaching_past(start, end, k_mask);
		more = a.end < b.end ? ktlb_chunk_next(old, &a) : ktlb_chunk_next(new, &b);
	}
	return nr;
}
