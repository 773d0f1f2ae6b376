/* SPDX-License-Identifier: GPL-2.0 */
/* A set-associative array with true LRU. A set holds its keys newest first, then empty ways. */
#ifndef KTLB_TLB_ARRAY_H
#define KTLB_TLB_ARRAY_H

#include "tlb/entry.h"

/* The most entries that go through array_access() at once. */
#define TLB_BLOCK 512

/* Code that knows that an L2 has this many ways can unroll its loops over them. */
#define USUAL_WAYS 8

struct tlb_array;

struct tlb_hits {
	u64 all, coalesced;
};

typedef struct tlb_hits array_access_fn(struct tlb_array *array, const struct entry *entries,
					size_t nr, u8 *hit);

struct tlb_array {
	u64 *keys;
	u32 sets, ways;
	u32 stride;	  /* ways, rounded up to whole vectors */
	bool seldom_hits; /* in the last block; it only chooses the faster code */
	array_access_fn *access;
};

/* Whether this CPU can run array_access_vector(), and KTLB_PORTABLE allows it. */
bool array_has_vectors(void);

int array_init(struct tlb_array *array, struct ktlb_geometry geometry, bool vector);
void array_destroy(struct tlb_array *array);
size_t array_bytes(const struct tlb_array *array);
void array_clear(struct tlb_array *array);
void array_copy(struct tlb_array *to, const struct tlb_array *from);

/* Looks each entry up in turn, fills it if it is absent, and sets hit[] to 0 or 1. */
static inline struct tlb_hits array_access(struct tlb_array *array, const struct entry *entries,
					   size_t nr, u8 *hit)
{
	return array->access(array, entries, nr, hit);
}

static inline u64 *array_set(const struct tlb_array *array, u64 index)
{
	u64 mask = array->sets - 1;

	return array->keys +
	       (array->sets & mask ? index % array->sets : index & mask) * array->stride;
}

/* The way of @set that holds @key, or @ways. */
static inline unsigned int set_find(const u64 *set, unsigned int ways, u64 key)
{
	unsigned int found = ways;

#pragma GCC unroll 8
	for (unsigned int way = 0; way < ways; way++)
		found -= set[way] == key ? ways - way : 0;
	return found;
}

/* Puts @key first in @set, over what is in @way. */
static inline void set_promote(u64 *set, unsigned int way, u64 key)
{
	memmove(set + 1, set, way * sizeof(*set));
	set[0] = key;
}

/* Makes the entry the newest of its set, if it is there. */
bool array_lookup(struct tlb_array *array, struct entry entry);
/* Adds the entry, in place of any of its kind in its set whose pages it all covers. */
void array_fill(struct tlb_array *array, struct entry entry);
/* Calls @keep on every entry, and drops those that it refuses. */
void array_filter(struct tlb_array *array, bool (*keep)(u64 key, void *context), void *context);
u64 array_coverage(const struct tlb_array *array);

/* x86/array_avx2.c or arm64/array_neon.c. NULL if it has nothing for sets this wide. */
array_access_fn *array_access_vector(unsigned int stride);

#endif
