// SPDX-License-Identifier: GPL-2.0
/* Searches the eight ways of a set as two vectors. No number here is large enough to be negative.
 */
#include <immintrin.h>

#include "schemes/kspan.h"

_Static_assert(USUAL_WAYS == 8, "a set is two vectors");

static inline __m256i load_half(const u64 *ways, int half)
{
	return _mm256_loadu_si256((const __m256i *)ways + half);
}

static inline unsigned int bits_of(__m256i low, __m256i high)
{
	return _mm256_movemask_pd(_mm256_castsi256_pd(low)) |
	       _mm256_movemask_pd(_mm256_castsi256_pd(high)) << 4;
}

/* Whether each way starts by @last and ends after @first. */
static inline __m256i overlap_in_half(struct span_set set, int half, __m256i first, __m256i last)
{
	__m256i start = load_half(set.start, half);

	return _mm256_andnot_si256(_mm256_cmpgt_epi64(start, last),
				   _mm256_cmpgt_epi64(start + load_half(set.length, half), first));
}

static inline size_t first_overlapping(struct span_set set, u64 first, u64 last)
{
	__m256i firsts = _mm256_set1_epi64x((s64)first), lasts = _mm256_set1_epi64x((s64)last);

	return __builtin_ctz(bits_of(overlap_in_half(set, 0, firsts, lasts),
				     overlap_in_half(set, 1, firsts, lasts)) |
			     1U << USUAL_WAYS);
}

static inline __m256i lesser(__m256i a, __m256i b)
{
	return a ^ ((a ^ b) & _mm256_cmpgt_epi64(a, b));
}

static inline size_t weakest(struct span_set set)
{
	__m256i low = load_half(set.rank, 0), high = load_half(set.rank, 1);
	__m256i least = lesser(low, high);

	least = lesser(least, _mm256_permute2x128_si256(least, least, 1));
	least = lesser(least, _mm256_shuffle_epi32(least, 0x4e));
	return __builtin_ctz(
		bits_of(_mm256_cmpeq_epi64(low, least), _mm256_cmpeq_epi64(high, least)));
}

void kspan_replay_avx2(struct l2 *l2, const struct page *pages, size_t nr)
{
	kspan_replay_with(l2, pages, nr,
			  (struct span_search){ USUAL_WAYS, first_overlapping, weakest });
}
