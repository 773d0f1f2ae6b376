// SPDX-License-Identifier: GPL-2.0
#include "plain.h"

/* Makes @entry the newest in @cache, and returns whether it was there. */
static bool use(struct plain_walk_cache *cache, size_t size, u64 entry)
{
	size_t at = 0;
	bool found;

	while (at < cache->nr && cache->entries[at] != entry)
		at++;
	found = at < cache->nr;
	memmove(cache->entries + 1, cache->entries, at * sizeof(entry));
	cache->entries[0] = entry;
	cache->nr = ktlb_min(cache->nr + !found, size);
	return found;
}

u64 plain_walk(struct plain_walker *walker, const struct ktlb_config *config, enum family family,
	       const struct plain_map *map, u64 v)
{
	struct plain_page page = plain_page(map, v);
	bool guest_huge = map->nested ? page.nested.guest_huge : page.leaf,
	     host_huge = page.nested.host_huge;
	u64 reads = 1, host_reads;

	if (family == BASE || family == ALL_HUGE)
		guest_huge = host_huge = family == ALL_HUGE;
	/* The leaf is always read. Level 2 is the one above a 4K page's leaf. */
	for (int level = guest_huge ? 3 : 2; level <= 4; level++) {
		if (use(&walker->caches[4 - level], config->walk_caches[4 - level],
			v >> 9 * (level - 1)))
			break;
		reads++;
	}
	host_reads = host_huge ? 3 : 4;
	return map->nested ? reads + (reads + 1) * host_reads : reads;
}
