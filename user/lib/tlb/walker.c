// SPDX-License-Identifier: GPL-2.0
#include "tlb/walker.h"

struct walker *walker_new(const struct ktlb_config *config, const struct ktlb_paging *paging,
			  bool nested)
{
	struct walker *walker = calloc(1, sizeof(*walker));

	if (!walker)
		return NULL;
	walker->level_bits = paging->huge_order;
	walker->nested = nested;
	for (size_t i = 0; i < WALK_LEVELS - 1; i++) {
		unsigned int entries = config->walk_caches[WALK_LEVELS - 2 - i];

		if (entries &&
		    array_init(&walker->caches[i], (struct ktlb_geometry){ entries, entries },
			       !config->portable)) {
			walker_free(walker);
			return NULL;
		}
	}
	return walker;
}

void walker_free(struct walker *walker)
{
	for (size_t i = 0; walker && i < WALK_LEVELS - 1; i++)
		array_destroy(&walker->caches[i]);
	free(walker);
}

void walker_flush(struct walker *walker)
{
	for (size_t i = 0; walker && i < WALK_LEVELS - 1; i++)
		array_clear(&walker->caches[i]);
}

/* The reads of a walk that goes through the guest's tables at @levels levels, counted from 4K's. */
static u64 reads(const struct walker *walker, struct walk walk, unsigned int levels)
{
	unsigned int guest = levels - !!(walk.huge_in & HUGE_IN_GUEST);
	unsigned int host = walker->nested ? WALK_LEVELS - !!(walk.huge_in & HUGE_IN_HOST) : 0;

	/* The host translates the address of each guest entry, and then that of the data. */
	return guest * (host + 1) + host;
}

/* A walk goes up from its leaf, filling each cache that misses, until one hits. */
u64 walker_run(struct walker *walker)
{
	struct entry entries[TLB_BLOCK];
	u8 hit[TLB_BLOCK];
	u64 total = 0;

	for (unsigned int level = 1; level < WALK_LEVELS; level++) {
		struct tlb_array *cache = &walker->caches[level - 1];
		/* At level 1 a huge page has its leaf, which only the TLB holds. */
		unsigned int passes = level == 1 ? HUGE_IN_GUEST : 0;
		size_t nr = 0, left = 0;

		for (size_t i = 0; cache->keys && i < walker->nr; i++) {
			entries[nr] = regular_entry(
				(u64)walker->pending[i].vpn >> level * walker->level_bits, 0);
			nr += !(walker->pending[i].huge_in & passes);
		}
		if (!nr)
			continue;
		array_access(cache, entries, nr, hit);
		nr = 0;
		for (size_t i = 0; i < walker->nr; i++) {
			struct walk walk = walker->pending[i];

			if (!(walk.huge_in & passes) && hit[nr++])
				total += reads(walker, walk, level);
			else
				walker->pending[left++] = walk;
		}
		walker->nr = left;
	}
	while (walker->nr)
		total += reads(walker, walker->pending[--walker->nr], WALK_LEVELS);
	return total;
}
