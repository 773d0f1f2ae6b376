// SPDX-License-Identifier: GPL-2.0
/* aligned_entry() for four pages at a time. anchor-static alone runs it sixteen times. */
#include <immintrin.h>

#include "schemes/kalign.h"

_Static_assert(sizeof(struct page) == 32 && offsetof(struct page, end) == 16 &&
		       offsetof(struct page, leaf) == 24 && offsetof(struct page, reach) == 25,
	       "the loads below follow this layout");

/* Half @half of pages[0] and of pages[1]. */
static inline __m256i load_halves(const struct page *pages, int half)
{
	return _mm256_loadu2_m128i((const __m128i *)&pages[1] + half,
				   (const __m128i *)&pages[0] + half);
}

/* Takes a lane of @then where @condition is all ones. GCC would test each byte for blendv_epi8. */
static inline __m256i choose(__m256i otherwise, __m256i then, __m256i condition)
{
	return _mm256_castpd_si256(_mm256_blendv_pd(_mm256_castsi256_pd(otherwise),
						    _mm256_castsi256_pd(then),
						    _mm256_castsi256_pd(condition)));
}

/* The lanes hold pages 0, 2, 1 and 3: unpacking makes that order, and unpacking undoes it. */
size_t kalign_fill_avx2(const struct rule *rule, const struct page *pages, size_t nr,
			struct entry *out)
{
	const __m256i one = _mm256_set1_epi64x(1), byte = _mm256_set1_epi64x(0xff), zero = { 0 };
	const __m256i k_within =
		_mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i *)&rule->k_within[1]));
	const __m256i valid = _mm256_set1_epi64x(KEY_VALID),
		      prefix = _mm256_set1_epi64x(KEY_COALESCED | KEY_PREFIX);
	const __m256i k_max = _mm256_set1_epi64x(rule->k_max);
	size_t i;

	for (i = 0; i + 4 <= nr; i += 4) {
		__m256i first = load_halves(pages + i, 1), second = load_halves(pages + i + 2, 1);
		__m256i vpn = _mm256_unpacklo_epi64(load_halves(pages + i, 0),
						    load_halves(pages + i + 2, 0));
		__m256i end = _mm256_unpacklo_epi64(first, second),
			bytes = _mm256_unpackhi_epi64(first, second);
		__m256i leaf = bytes & byte;
		/* The table starts at a reach of 1. A reach of 0 gives index -1, which reads as 0.
		 */
		__m256i k = _mm256_shuffle_epi8(k_within, _mm256_srli_epi64(bytes, 8) - one) & byte;
		__m256i block = _mm256_sllv_epi64(one, k) - one,
			in_leaf = _mm256_sllv_epi64(one, leaf) - one;
		__m256i tag = vpn & ~block, last = vpn | block;
		__m256i aligned, shape, key, index;

		last = choose(end - one, last, _mm256_cmpgt_epi64(end, last));
		/* In a huge leaf the entry must cover more than the leaf; elsewhere any will do. */
		aligned = _mm256_cmpgt_epi64(k, zero) &
			  _mm256_cmpgt_epi64(last - tag, in_leaf + _mm256_cmpeq_epi64(leaf, zero));
		shape = choose(leaf, k | prefix, aligned);
		key = _mm256_slli_epi64(choose(vpn | in_leaf, last, aligned), KEY_SHIFT) | valid |
		      shape;
		index = _mm256_srlv_epi64(vpn, choose(leaf, k_max, aligned));

		_mm256_storeu_si256((__m256i *)&out[i], _mm256_unpacklo_epi64(key, index));
		_mm256_storeu_si256((__m256i *)&out[i + 2], _mm256_unpackhi_epi64(key, index));
	}
	return i;
}
