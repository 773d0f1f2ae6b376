// SPDX-License-Identifier: GPL-2.0
#include "plain.h"

bool plain_covers(const struct plain_entry *entry, u64 v)
{
	return entry->kind && v - entry->first < entry->span && !(entry->holes >> v % 8 & 1);
}

struct plain_entry plain_regular(const struct plain_map *map, u64 v, enum family family)
{
	struct plain_page page = plain_page(map, v);
	u64 span = family == ALL_HUGE || (family != BASE && page.leaf) ? 512 : 1;

	return (struct plain_entry){ REGULAR, v - v % span, span, .pfn = page.pfn - v % span,
				     .index = v / span };
}

static struct plain_entry own_run(const struct plain_map *map, u64 first, u64 end, u64 index)
{
	return (struct plain_entry){ OWN, first, end - first, .pfn = plain_page(map, first).pfn,
				     .index = index };
}

static struct plain_entry cluster_of(const struct plain_map *map, u64 v)
{
	struct plain_page page = plain_page(map, v);
	struct plain_entry entry = { OWN, v - v % 8, 8, .pfn = page.pfn - page.pfn % 8,
				     .index = v / 8 };

	for (unsigned int i = 0; i < 8; i++) {
		struct plain_page other = plain_page(map, entry.first + i);

		entry.low_bits[i] = other.pfn % 8;
		if (!page.mapped || !other.mapped || other.perms != page.perms ||
		    other.pfn / 8 != page.pfn / 8)
			entry.holes |= 1 << i;
	}
	return __builtin_popcount(entry.holes) <= 6 ? entry : plain_regular(map, v, THP);
}

static unsigned int class_of(u64 v, u32 k_mask)
{
	unsigned int k = 16;

	while (k && !(k_mask >> k & 1 && v % (1ULL << k) == 0))
		k--;
	return k;
}

u64 plain_aligned_index(const struct plain_rule *rule, u64 tag)
{
	unsigned int bits = 1;

	if (rule->family != KFIT)
		return tag >> class_of(0, rule->k_mask);
	while (1ULL << bits < rule->sets)
		bits++;
	return tag ^ tag >> bits ^ tag >> 2 * bits ^ tag >> 3 * bits;
}

static struct plain_entry aligned_of(const struct plain_rule *rule, const struct plain_map *map,
				     u64 v)
{
	struct plain_page page = plain_page(map, v);

	for (unsigned int k = 16; k; k--) {
		u64 a = v >> k << k, contiguity;
		struct plain_entry entry;

		if (!(rule->k_mask >> k & 1))
			continue;
		if (a != v && !plain_page(map, a).mapped)
			continue;
		contiguity = ktlb_min(plain_page(map, a).chunk.end - a,
				      1ULL << class_of(a, rule->k_mask));
		if (v - a >= contiguity)
			continue;
		if ((page.leaf && contiguity <= 512) || (rule->family == KFIT && contiguity == 1))
			break;
		entry = own_run(map, a, a + contiguity, plain_aligned_index(rule, a));
		entry.k = k;
		return entry;
	}
	return plain_regular(map, v, THP);
}

struct plain_entry plain_fill(const struct plain_rule *rule, const struct plain_map *map, u64 v)
{
	struct plain_page page = plain_page(map, v);
	u64 first;

	if (rule->family == ALIGNED || rule->family == KFIT)
		return aligned_of(rule, map, v);
	if (rule->family == KSPAN)
		return plain_kspan_widest(rule, map, v);
	if (rule->family == COLT && !page.leaf)
		return own_run(map, ktlb_max(page.chunk.start, v - v % 8),
			       ktlb_min(page.chunk.end, v - v % 8 + 8), v / 8);
	if (rule->family == CLUSTER && !page.leaf)
		return cluster_of(map, v);
	if (rule->family == BLOCK && !page.leaf) {
		first = v - v % rule->block;
		if (page.chunk.start <= first && first + rule->block <= page.chunk.end &&
		    plain_page(map, first).pfn % rule->block == 0)
			return own_run(map, first, first + rule->block, v / rule->block);
	}
	return plain_regular(map, v, rule->family);
}

/* Each entry is counted at the lowest page that it covers. */
u64 plain_needed(const struct plain_rule *rule, const struct plain_map *map)
{
	struct ktlb_range segment = plain_largest_chunk(map);
	u64 entries = 0, last_huge = UINT64_MAX, covered = 0;

	for (size_t i = 0; i < map->mapping.nr; i++) {
		const struct ktlb_extent *e = &map->mapping.extents[i];
		struct ktlb_range chunk = map->chunks[i];

		if ((rule->family == RMM && chunk.end - chunk.start >= 8) ||
		    (rule->family == SEGMENT && chunk.start == segment.start)) {
			entries += chunk.start == e->vpn;
			continue;
		}
		for (u64 v = ktlb_max(e->vpn, covered); v < e->vpn + e->pages;
		     v = ktlb_max(v + 1, covered)) {
			struct plain_entry entry = plain_fill(rule, map, v);

			/* Its lowest page need not be mapped. */
			if (rule->family == ALL_HUGE)
				entries += entry.first != last_huge;
			last_huge = entry.first;
			entries += rule->family != ALL_HUGE &&
				   v == entry.first + __builtin_ctz(~entry.holes);
			if (rule->family == KSPAN)
				covered = entry.first + entry.span;
		}
	}
	return entries;
}
