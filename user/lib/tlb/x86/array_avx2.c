// SPDX-License-Identifier: GPL-2.0
/* array_access() with AVX2. Up to 16 ways, a hit and a miss can take one path with no branch. */
#include <immintrin.h>

#include "tlb/array.h"

#define LANES 4
#define MAX_VECTORS 4
#define SELDOM 20

/* A window into this selects the first lanes of a set. */
static const s64 first_lanes[2 * LANES * MAX_VECTORS] = { -1, -1, -1, -1, -1, -1, -1, -1,
							  -1, -1, -1, -1, -1, -1, -1, -1 };

static inline unsigned int match(__m256i keys, __m256i key)
{
	return _mm256_movemask_pd(_mm256_castsi256_pd(_mm256_cmpeq_epi64(keys, key)));
}

/* Moves the ways up to the one that hits, or else up to the last, along by one. */
static inline __attribute__((always_inline)) u64 access_set(u64 *set, __m256i key,
							    unsigned int last_way, size_t vectors)
{
	__m256i carry = key, keys[MAX_VECTORS];
	unsigned int found = 0;
	const s64 *moving;

#pragma GCC unroll 4
	for (size_t v = 0; v < vectors; v++) {
		keys[v] = _mm256_load_si256((__m256i *)set + v);
		found |= match(keys[v], key) << v * LANES;
	}
	moving = first_lanes + (LANES * MAX_VECTORS - 1) - _tzcnt_u64(found | last_way);
#pragma GCC unroll 4
	for (size_t v = 0; v < vectors; v++) {
		__m256i turned = _mm256_permute4x64_epi64(keys[v], 0x93);
		__m256i moved = _mm256_blend_epi32(turned, carry, 0x03);
		__m256i select = _mm256_loadu_si256((const __m256i *)moving + v);

		_mm256_store_si256((__m256i *)set + v, keys[v] ^ ((keys[v] ^ moved) & select));
		carry = turned;
	}
	return __builtin_popcount(found);
}

/*
 * access_set() for four ways. An L1 often takes turns between pages of one set, so each access
 * waits for the last. This finds the ways that stay with no trip through a general register.
 */
static inline u64 access_four_ways(u64 *set, __m256i key)
{
	const __m256i keys = _mm256_load_si256((__m256i *)set), zero = { 0 };
	__m256i moved = _mm256_blend_epi32(_mm256_permute4x64_epi64(keys, 0x93), key, 0x03);
	__m256i equal = _mm256_cmpeq_epi64(keys, key);
	/* A way stays if one before it hits: its neighbour, or either way of the half below. */
	__m256i in_half = equal | _mm256_shuffle_epi32(equal, 0x4e);
	__m256i stays = _mm256_slli_si256(equal, 8) |
			_mm256_inserti128_si256(zero, _mm256_castsi256_si128(in_half), 1);

	_mm256_store_si256((__m256i *)set, moved ^ ((keys ^ moved) & stays));
	return !_mm256_testz_si256(equal, equal);
}

/* For ways that fill their vectors. Returns false, and changes nothing, unless @key misses. */
static inline __attribute__((always_inline)) bool fill_if_absent(u64 *set, __m256i key,
								 size_t vectors)
{
	__m256i carry = key, equal = { 0 }, keys[MAX_VECTORS];

#pragma GCC unroll 4
	for (size_t v = 0; v < vectors; v++) {
		keys[v] = _mm256_load_si256((__m256i *)set + v);
		equal |= _mm256_cmpeq_epi64(keys[v], key);
	}
	if (__builtin_expect(_mm256_movemask_epi8(equal), 0))
		return false;
#pragma GCC unroll 4
	for (size_t v = 0; v < vectors; v++) {
		__m256i turned = _mm256_permute4x64_epi64(keys[v], 0x93);

		_mm256_store_si256((__m256i *)set + v, _mm256_blend_epi32(turned, carry, 0x03));
		carry = turned;
	}
	return true;
}

static inline bool access_wide_set(u64 *set, u64 wanted, unsigned int ways)
{
	__m256i key = _mm256_set1_epi64x((s64)wanted);

	for (unsigned int way = 0; way < ways; way += LANES) {
		unsigned int found = match(_mm256_load_si256((__m256i *)(set + way)), key);

		if (found) {
			set_promote(set, way + __builtin_ctz(found), wanted);
			return true;
		}
	}
	set_promote(set, ways - 1, wanted);
	return false;
}

/* What a copy of the loop below is compiled for. */
enum case_of_array {
	ANY_ARRAY,
	USUAL_ARRAY,	   /* its ways fill their vectors, and it has 2^n sets */
	USUAL_ARRAY_MISSES /* and nearly all miss, so a branch to a shorter way is well predicted */
};

static inline __attribute__((always_inline)) struct tlb_hits
access_all(const struct tlb_array *shared, const struct entry *entries, size_t nr, u8 *hit,
	   size_t vectors, enum case_of_array known)
{
	const struct tlb_array array = *shared; /* a copy that stores cannot alias */
	unsigned int last_way = vectors ? 1U << ((known ? vectors * LANES : array.ways) - 1) : 0;
	u64 all = 0, coalesced = 0;

	if (known == USUAL_ARRAY_MISSES)
		memset(hit, 0, nr);
#pragma GCC unroll 2
	for (size_t i = 0; i < nr; i++) {
		u64 index = entries[i].index, found;
		u64 *set = known ? array.keys + (index & (array.sets - 1)) * vectors * LANES :
				   array_set(&array, index);
		__m256i key =
			_mm256_broadcastq_epi64(_mm_loadu_si128((const __m128i *)&entries[i]));

		if (known == USUAL_ARRAY_MISSES && fill_if_absent(set, key, vectors))
			continue;
		if (known && vectors == 1)
			found = access_four_ways(set, key);
		else if (vectors)
			found = access_set(set, key, last_way, vectors);
		else
			found = access_wide_set(set, entries[i].key, array.ways);
		coalesced += found * KEY_COALESCED & entries[i].key;
		hit[i] = found;
		all += found;
	}
	return (struct tlb_hits){ all, coalesced / KEY_COALESCED };
}

static inline __attribute__((always_inline)) struct tlb_hits
access_adapting(struct tlb_array *array, const struct entry *entries, size_t nr, u8 *hit,
		size_t vectors)
{
	struct tlb_hits hits;

	if (!vectors || array->ways != vectors * LANES || array->sets & (array->sets - 1))
		return access_all(array, entries, nr, hit, vectors, ANY_ARRAY);
	hits = array->seldom_hits ?
		       access_all(array, entries, nr, hit, vectors, USUAL_ARRAY_MISSES) :
		       access_all(array, entries, nr, hit, vectors, USUAL_ARRAY);
	array->seldom_hits = hits.all < nr / SELDOM;
	return hits;
}

#define DEFINE_ACCESS(vectors)                                                                   \
	static struct tlb_hits access_##vectors(struct tlb_array *array,                         \
						const struct entry *entries, size_t nr, u8 *hit) \
	{                                                                                        \
		return access_adapting(array, entries, nr, hit, vectors);                        \
	}

DEFINE_ACCESS(0)
DEFINE_ACCESS(1)
DEFINE_ACCESS(2)
DEFINE_ACCESS(3)
DEFINE_ACCESS(4)

array_access_fn *array_access_vector(unsigned int stride)
{
	static array_access_fn *const table[] = { access_0, access_1, access_2, access_3,
						  access_4 };

	return table[stride <= LANES * MAX_VECTORS ? stride / LANES : 0];
}
