// SPDX-License-Identifier: GPL-2.0
#include "plain.h"

static bool continues(const struct ktlb_extent *a, const struct ktlb_extent *b)
{
	return b->vpn == a->vpn + a->pages && b->pfn == a->pfn + a->pages && a->perms == b->perms;
}

struct plain_map plain_map_new(const struct ktlb_mapping *mapping)
{
	struct plain_map map = { .chunks = calloc(mapping->nr + 1, sizeof(*map.chunks)) };
	const struct ktlb_extent *e = mapping->extents;

	map.mapping = (struct ktlb_mapping){ calloc(mapping->nr + 1, sizeof(*e)), mapping->nr,
					     mapping->nr };
	for (size_t i = 0; i < mapping->nr; i++) {
		map.mapping.extents[i] = e[i];
		map.chunks[i].start =
			i && continues(&e[i - 1], &e[i]) ? map.chunks[i - 1].start : e[i].vpn;
	}
	for (size_t i = mapping->nr; i--;)
		map.chunks[i].end = i + 1 < mapping->nr && continues(&e[i], &e[i + 1]) ?
					    map.chunks[i + 1].end :
					    e[i].vpn + e[i].pages;
	return map;
}

struct plain_map plain_map_nested(const struct ktlb_mapping *guest, const struct plain_map *host,
				  u64 base)
{
	size_t room = ktlb_mapping_shape(guest, KTLB_WHOLE_SPACE).pages + 1, nr = 0;
	struct ktlb_extent *pages = calloc(room, sizeof(*pages));
	struct plain_map map = { { pages },
				 calloc(room, sizeof(*map.chunks)),
				 calloc(room, sizeof(*map.nested)) };

	for (const struct ktlb_extent *e = guest->extents; e < guest->extents + guest->nr; e++) {
		for (u64 i = 0; i < e->pages; i++) {
			struct plain_page frame = plain_page(host, base + e->pfn + i);
			bool huge = e->leaf && frame.leaf && base % 512 == 0;

			if (!frame.mapped)
				continue;
			pages[nr] =
				(struct ktlb_extent){ e->vpn + i, frame.pfn, 1, e->perms,
						      huge ? ktlb_min(e->leaf, frame.leaf) : 0 };
			map.nested[nr] = (struct plain_nested){ e->pfn + i, e->leaf, frame.leaf };
			map.chunks[nr].start =
				nr && continues(&pages[nr - 1], &pages[nr]) &&
						map.nested[nr - 1].guest_pfn + 1 == e->pfn + i ?
					map.chunks[nr - 1].start :
					e->vpn + i;
			nr++;
		}
	}
	map.mapping.nr = nr;
	for (size_t i = nr; i--;)
		map.chunks[i].end = i + 1 < nr && map.chunks[i + 1].start == map.chunks[i].start ?
					    map.chunks[i + 1].end :
					    pages[i].vpn + 1;
	return map;
}

void plain_map_free(struct plain_map *map)
{
	free(map->nested);
	ktlb_mapping_free(&map->mapping);
	free(map->chunks);
}

struct plain_page plain_page(const struct plain_map *map, u64 v)
{
	size_t low = 0, high = map->mapping.nr;

	while (low < high) {
		size_t mid = (low + high) / 2;
		const struct ktlb_extent *e = &map->mapping.extents[mid];

		if (v < e->vpn)
			high = mid;
		else if (v >= e->vpn + e->pages)
			low = mid + 1;
		else
			return (struct plain_page){
				true,
				e->pfn + (v - e->vpn),
				e->perms,
				e->leaf,
				map->chunks[mid],
				map->nested ? map->nested[mid] : (struct plain_nested){ 0 }
			};
	}
	return (struct plain_page){ .pfn = UINT64_MAX, .chunk = { v, v + 1 } };
}

/* The size of the chunk that starts with extent @i, or 0. */
static u64 chunk_size(const struct plain_map *map, size_t i)
{
	return map->chunks[i].start == map->mapping.extents[i].vpn ?
		       map->chunks[i].end - map->chunks[i].start :
		       0;
}

struct ktlb_range plain_largest_chunk(const struct plain_map *map)
{
	struct ktlb_range best = { 0 };

	for (size_t i = 0; i < map->mapping.nr; i++) {
		if (chunk_size(map, i) > best.end - best.start)
			best = map->chunks[i];
	}
	return best;
}

u32 plain_algorithm_3(const struct plain_map *map, unsigned int theta_milli, unsigned int psi)
{
	static const u64 largest[] = {
		[4] = 16, [6] = 64, [7] = 128, [8] = 256, [9] = 512, [10] = 1024, [11] = UINT64_MAX
	};
	u64 weight[ARRAY_SIZE(largest)] = { 0 }, total = 0, taken = 0;
	u32 k_mask = 0;

	for (size_t i = 0; i < map->mapping.nr; i++) {
		u64 size = chunk_size(map, i), k = 0;

		if (size < 2)
			continue;
		while (size > largest[k])
			k++;
		weight[k] += size;
		total += size;
	}
	while (psi-- && taken < total && taken * 1000 <= theta_milli * total) {
		size_t best = 0;

		for (size_t k = 1; k < ARRAY_SIZE(weight); k++)
			best = weight[k] >= weight[best] ? k : best;
		k_mask |= 1U << best;
		taken += weight[best];
		weight[best] = 0;
	}
	return k_mask;
}

u32 plain_dynamic_anchor(const struct plain_map *map)
{
	u64 least = UINT64_MAX, best = 0;

	for (u64 distance = 2; distance <= 65536; distance *= 2) {
		u64 cost = 0;

		for (size_t i = 0; i < map->mapping.nr; i++) {
			u64 rest = chunk_size(map, i) % distance;

			cost += chunk_size(map, i) / distance + rest / 512 + rest % 512;
		}
		if (cost < least) {
			least = cost;
			best = distance;
		}
	}
	return best;
}
