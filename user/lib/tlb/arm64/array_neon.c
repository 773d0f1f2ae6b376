// SPDX-License-Identifier: GPL-2.0
/* array_access() with NEON, for up to 16 ways. A hit and a miss take the same path with no branch.
 */
#include <arm_neon.h>

#include "tlb/array.h"

#define LANES 2
#define MAX_VECTORS 8

/* Moves the ways up to the one that hits, or else up to the last, along by one. */
static inline __attribute__((always_inline)) bool access_set(u64 *set, u64 wanted, u64 ways,
							     size_t vectors)
{
	uint64x2_t key = vdupq_n_u64(wanted), carry = key, found = vdupq_n_u64(0),
		   keys[MAX_VECTORS], moving;
	u64 hit;

	/* Ways are numbered from 1 here, so that 0 is a miss. */
#pragma GCC unroll 8
	for (size_t v = 0; v < vectors; v++) {
		const uint64x2_t numbers = { v * LANES + 1, v * LANES + 2 };

		keys[v] = vld1q_u64((const uint64_t *)set + v * LANES);
		found |= vceqq_u64(keys[v], key) & numbers;
	}
	hit = vaddvq_u64(found);
	moving = vdupq_n_u64(hit ? hit : ways);
#pragma GCC unroll 8
	for (size_t v = 0; v < vectors; v++) {
		const uint64x2_t numbers = { v * LANES + 1, v * LANES + 2 };

		vst1q_u64((uint64_t *)set + v * LANES,
			  vbslq_u64(vcleq_u64(numbers, moving), vextq_u64(carry, keys[v], 1),
				    keys[v]));
		carry = keys[v];
	}
	return hit;
}

static inline __attribute__((always_inline)) struct tlb_hits
access_all(const struct tlb_array *shared, const struct entry *entries, size_t nr, u8 *hit,
	   size_t vectors)
{
	struct tlb_array array = *shared; /* a copy that stores cannot alias */
	struct tlb_hits hits = { 0 };

	array.stride = vectors * LANES;
	for (size_t i = 0; i < nr; i++) {
		u64 key = entries[i].key;
		u64 found =
			access_set(array_set(&array, entries[i].index), key, array.ways, vectors);

		hit[i] = found;
		hits.all += found;
		hits.coalesced += found & (key / KEY_COALESCED);
	}
	return hits;
}

#define DEFINE_ACCESS(stride)                                                                   \
	static struct tlb_hits access_##stride(struct tlb_array *array,                         \
					       const struct entry *entries, size_t nr, u8 *hit) \
	{                                                                                       \
		return access_all(array, entries, nr, hit, (stride) / LANES);                   \
	}

DEFINE_ACCESS(4)
DEFINE_ACCESS(8)
DEFINE_ACCESS(12)
DEFINE_ACCESS(16)

array_access_fn *array_access_vector(unsigned int stride)
{
	static array_access_fn *const table[] = { access_4, access_8, access_12, access_16 };

	return stride <= LANES * MAX_VECTORS ? table[stride / 4 - 1] : NULL;
}
