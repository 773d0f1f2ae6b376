// SPDX-License-Identifier: GPL-2.0
#include "mapping/mapping.h"
#include "plain.h"

u64 random_below(u64 *seed, u64 limit)
{
	*seed = *seed * 6364136223846793005ULL + 1442695040888963407ULL;
	return (unsigned __int128)(*seed ^ *seed >> 29) * limit >> 64;
}

/* Frames fall toward a fixed one, so that runs can join across calls too. */
static void append_falling(struct ktlb_mapping *mapping, struct ktlb_extent e,
			   struct ktlb_range range)
{
	for (u64 vpn = e.vpn; vpn < ktlb_extent_end(&e); vpn++)
		mapping_append_part(
			mapping, (struct ktlb_extent){ vpn, 4095 - vpn % 4096, 1, e.perms }, range);
}

void random_mapping(u64 *seed, struct ktlb_range range, struct ktlb_mapping *mapping)
{
	static const u64 longest[] = { 1, 1, 3, 8, 20, 70, 600, 3000 };
	u64 variety = 1 + random_below(seed, ARRAY_SIZE(longest));

	for (u64 vpn = range.start; vpn < range.end;) {
		struct ktlb_extent e = {
			vpn, 0, 1 + random_below(seed, longest[random_below(seed, variety)])
		};
		u64 frames = random_below(seed, 8);

		/* A few fixed offsets let chunks join across calls; a few frames make clusters. */
		e.pfn = frames < 4 ? vpn + (frames / 2 + 1) * (1 << 20) :
			frames < 6 ? vpn + random_below(seed, 600) :
				     random_below(seed, 24);
		e.perms = random_below(seed, 10) ? KTLB_PERM_R | KTLB_PERM_W : KTLB_PERM_R;
		if (frames < 4 && random_below(seed, 2))
			e.leaf = random_below(seed, 8) ? KTLB_LEAF_2M : KTLB_LEAF_1G;
		if (frames == 5 && e.pages < 600)
			append_falling(mapping, e, range);
		else if (random_below(seed, 6))
			mapping_append_part(mapping, e, range);
		vpn += e.pages;
	}
}

void splice_mapping(struct ktlb_mapping *mapping, struct ktlb_range range,
		    const struct ktlb_mapping *part)
{
	struct ktlb_mapping result = { 0 };

	ktlb_mapping_slice(mapping, (struct ktlb_range){ 0, range.start }, &result);
	ktlb_mapping_slice(part, range, &result);
	ktlb_mapping_slice(mapping, (struct ktlb_range){ range.end, KTLB_VPN_END }, &result);
	ktlb_mapping_free(mapping);
	*mapping = result;
}

static struct ktlb_geometry random_geometry(u64 *seed, u64 max_sets)
{
	static const unsigned int ways[] = { 1, 2, 3, 4, 4, 6, 8, 8, 12, 16, 20 };
	unsigned int chosen = ways[random_below(seed, ARRAY_SIZE(ways))];

	return (struct ktlb_geometry){ chosen * (1 + random_below(seed, max_sets)), chosen };
}

struct ktlb_config random_config(u64 *seed)
{
	struct ktlb_config config;

	ktlb_config_init(&config);
	config.l1 = random_geometry(seed, 4);
	config.l1_huge = random_geometry(seed, 2);
	config.l2 = random_geometry(seed, 16);
	config.ranges = 1 + random_below(seed, 20);
	config.probe_cycles = random_below(seed, 9);
	config.parallel_walk = random_below(seed, 2);
	config.full_shootdown = !random_below(seed, 4);
	config.k_interval = 1 + random_below(seed, 9000);
	config.anchor_interval = 1 + random_below(seed, 5000);
	config.knobs =
		(struct ktlb_knobs){ 1 + random_below(seed, 1000), 1 + random_below(seed, 8) };
	config.threads = 1 + random_below(seed, 4);
	config.portable = !random_below(seed, 3);
	config.radix_walk = random_below(seed, 2);
	config.reference_cycles = random_below(seed, 30);
	for (size_t i = 0; i < ARRAY_SIZE(config.walk_caches); i++)
		config.walk_caches[i] = random_below(seed, 3 + 3 * i);
	return config;
}
