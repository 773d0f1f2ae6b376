// SPDX-License-Identifier: GPL-2.0
#include "tlb/array.h"

#define CACHE_LINE 64

size_t array_bytes(const struct tlb_array *array)
{
	return (size_t)array->sets * array->stride * sizeof(*array->keys);
}

bool array_lookup(struct tlb_array *array, struct entry entry)
{
	u64 *set = array_set(array, entry.index);

	for (unsigned int way = 0; way < array->ways; way++) {
		if (set[way] == entry.key) {
			set_promote(set, way, entry.key);
			return true;
		}
	}
	return false;
}

static struct tlb_hits access_portable(struct tlb_array *array, const struct entry *entries,
				       size_t nr, u8 *hit)
{
	struct tlb_hits hits = { 0 };

	for (size_t i = 0; i < nr; i++) {
		hit[i] = array_lookup(array, entries[i]);
		if (!hit[i])
			set_promote(array_set(array, entries[i].index), array->ways - 1,
				    entries[i].key);
		hits.all += hit[i];
		hits.coalesced += hit[i] && (entries[i].key & KEY_COALESCED);
	}
	return hits;
}

bool array_has_vectors(void)
{
#ifdef __aarch64__
	return !getenv("KTLB_PORTABLE");
#else
	return ktlb_have_avx2();
#endif
}

int array_init(struct tlb_array *array, struct ktlb_geometry geometry, bool vector)
{
	array->ways = geometry.ways;
	array->sets = geometry.entries / geometry.ways;
	array->stride = ktlb_ceil(geometry.ways, 2);
	array->access = vector ? array_access_vector(array->stride) : NULL;
	if (!array->access)
		array->access = access_portable;
	array->keys = aligned_alloc(CACHE_LINE, ktlb_ceil(array_bytes(array), 6));
	if (!array->keys)
		return -ENOMEM;
	array_clear(array);
	return 0;
}

void array_destroy(struct tlb_array *array)
{
	free(array->keys);
}

void array_clear(struct tlb_array *array)
{
	if (array->keys)
		memset(array->keys, 0, array_bytes(array));
}

void array_copy(struct tlb_array *to, const struct tlb_array *from)
{
	memcpy(to->keys, from->keys, array_bytes(from));
}

static void set_filter(u64 *set, unsigned int ways, bool (*keep)(u64, void *), void *context)
{
	unsigned int kept = 0;

	for (unsigned int way = 0; way < ways && set[way]; way++) {
		u64 key = set[way];

		set[way] = 0;
		if (keep(key, context))
			set[kept++] = key;
	}
}

static bool not_inside(u64 key, void *outer)
{
	return !key_contains(*(u64 *)outer, key);
}

void array_fill(struct tlb_array *array, struct entry entry)
{
	u64 *set = array_set(array, entry.index);

	set_filter(set, array->ways, not_inside, &entry.key);
	set_promote(set, array->ways - 1, entry.key);
}

void array_filter(struct tlb_array *array, bool (*keep)(u64 key, void *context), void *context)
{
	for (size_t set = 0; set < array->sets; set++)
		set_filter(array->keys + set * array->stride, array->ways, keep, context);
}

u64 array_coverage(const struct tlb_array *array)
{
	u64 pages = 0;

	for (size_t i = 0; i < array->sets; i++) {
		const u64 *set = array->keys + i * array->stride;

		for (unsigned int way = 0; way < array->ways && set[way]; way++)
			pages += key_pages(set[way]);
	}
	return pages;
}
