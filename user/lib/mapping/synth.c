// SPDX-License-Identifier: GPL-2.0
/*
 * The synthetic mappings. Their output is a promise to users, so this generator never changes.
 *
 * The address space is cut into cells, and each cell into chunks by a generator seeded from the
 * cell's number, so any address is found in bounded time. A cell's length is odd: its edges are
 * no better aligned than any other chunk's.
 */
#include <strings.h>

#include "mapping/mapping.h"

struct sizes {
	u64 min, max;
};

static const struct kind {
	const char *name;
	struct sizes sizes;
	u64 cell_pages; /* some hundreds of chunks */
} kinds[] = {
	[KTLB_SYNTH_NONE] = { "none", { 0, 0 }, 0 },
	[KTLB_SMALL] = { "small", { 1, 63 }, 8191 },
	[KTLB_MEDIUM] = { "medium", { 64, 511 }, 73727 },
	[KTLB_LARGE] = { "large", { 512, 1024 }, 196613 },
	[KTLB_MIXED] = { "mixed", { 1, 1024 }, 65537 },
};

/* A kind's share of mixed's chunks is its share of the pages over its mean size. */
#define SMALL_WEIGHT 1250000 /* 0.4 / 32 */
#define MEDIUM_WEIGHT 139130 /* 0.4 / 287.5 */
#define LARGE_WEIGHT 26042   /* 0.2 / 768 */

/* SplitMix64. */
static u64 next_random(u64 *state)
{
	u64 z = *state += 0x9e3779b97f4a7c15ULL;

	z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9ULL;
	z = (z ^ z >> 27) * 0x94d049bb133111ebULL;
	return z ^ z >> 31;
}

static u64 random_below(u64 *state, u64 limit)
{
	return (next_random(state) >> 32) * limit >> 32;
}

static struct sizes mixed_sizes(u64 *state)
{
	u64 draw = random_below(state, SMALL_WEIGHT + MEDIUM_WEIGHT + LARGE_WEIGHT);

	if (draw < SMALL_WEIGHT)
		return kinds[KTLB_SMALL].sizes;
	return kinds[draw < SMALL_WEIGHT + MEDIUM_WEIGHT ? KTLB_MEDIUM : KTLB_LARGE].sizes;
}

/* The last chunk or two of a cell give way, so that it ends exactly and none is too small. */
static u64 next_size(enum ktlb_synth_kind kind, u64 *state, u64 left)
{
	struct sizes sizes = kind == KTLB_MIXED ? mixed_sizes(state) : kinds[kind].sizes;
	u64 size = sizes.min + random_below(state, sizes.max - sizes.min + 1);
	u64 smallest = kinds[kind].sizes.min;

	if (size + smallest <= left)
		return size;
	return left <= sizes.max ? left : left - smallest;
}

/* Each chunk has 1024 frames to itself for every page, so no two can touch. */
static int append_chunk(struct ktlb_mapping *mapping, u64 vpn, u64 pages, u64 random,
			struct ktlb_range range)
{
	bool has_leaf = ktlb_ceil(vpn, KTLB_LEAF_2M) + HUGE_PAGES <= vpn + pages;
	struct ktlb_extent e = {
		.vpn = vpn,
		.pfn = 0x100000 + vpn * 1024 + (has_leaf ? vpn : random) % HUGE_PAGES,
		.pages = pages,
		.perms = KTLB_PERM_R | KTLB_PERM_W,
		.leaf = has_leaf ? KTLB_LEAF_2M : KTLB_LEAF_4K,
	};

	return mapping_append_part(mapping, e, range);
}

int ktlb_synth_read(struct ktlb_synth synth, struct ktlb_range range, struct ktlb_mapping *mapping)
{
	u64 cell_pages = kinds[synth.kind].cell_pages, seed = synth.seed;

	if (!cell_pages)
		return 0;
	seed = next_random(&seed);
	for (u64 cell = range.start / cell_pages; cell * cell_pages < range.end; cell++) {
		u64 vpn = cell * cell_pages, end = vpn + cell_pages, state = seed ^ cell;

		state = next_random(&state);
		while (vpn < end && vpn < range.end) {
			u64 pages = next_size(synth.kind, &state, end - vpn);
			u64 random = next_random(&state);

			if (vpn + pages > range.start &&
			    append_chunk(mapping, vpn, pages, random, range))
				return -ENOMEM;
			vpn += pages;
		}
	}
	return 0;
}

int ktlb_synth_parse(const char *name, enum ktlb_synth_kind *kind, struct ktlb_error *error)
{
	for (*kind = KTLB_SMALL; *kind <= KTLB_MIXED; ++*kind) {
		if (!strcasecmp(name, kinds[*kind].name))
			return 0;
	}
	*kind = KTLB_SYNTH_NONE;
	return ktlb_fail(error, EINVAL,
			 "unknown synthetic mapping '%s': choose small, medium, large or mixed",
			 name);
}

const char *ktlb_synth_name(enum ktlb_synth_kind kind)
{
	return kinds[kind].name;
}
