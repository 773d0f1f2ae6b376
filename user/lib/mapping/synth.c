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
#include "mapping/synth.h"

/* A mark for each stride of 512 pages, up to 2 TiB. Only the marks in use take memory. */
#define MARK_ORDER 9
#define NR_MARKS (1UL << 20)

/* A place between two chunks, from which the generator can go on. */
struct synth_cursor {
	u64 vpn, cell_end, state;
};

struct synth_mark {
	u64 tag;		/* the stride's number + 1 */
	struct synth_cursor at; /* before the chunk that holds its first page */
};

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
			struct ktlb_range range, bool small_only)
{
	bool has_leaf = ktlb_ceil(vpn, KTLB_LEAF_2M) + HUGE_PAGES <= vpn + pages;
	struct ktlb_extent e = {
		.vpn = vpn,
		.pfn = 0x100000 + vpn * 1024 + (has_leaf ? vpn : random) % HUGE_PAGES,
		.pages = pages,
		.perms = KTLB_PERM_R | KTLB_PERM_W,
		.leaf = has_leaf && !small_only ? KTLB_LEAF_2M : KTLB_LEAF_4K,
	};

	return mapping_append_part(mapping, e, range);
}

static struct synth_cursor cell_start(struct ktlb_synth synth, u64 vpn)
{
	u64 cell_pages = kinds[synth.kind].cell_pages, cell = vpn / cell_pages, seed = synth.seed;
	u64 state = next_random(&seed) ^ cell;

	return (struct synth_cursor){ cell * cell_pages, (cell + 1) * cell_pages,
				      next_random(&state) };
}

/* Returns the size of the chunk at @at, and moves past it. */
static u64 next_chunk(struct ktlb_synth synth, struct synth_cursor *at, u64 *random)
{
	u64 pages = next_size(synth.kind, &at->state, at->cell_end - at->vpn);

	*random = next_random(&at->state);
	at->vpn += pages;
	if (at->vpn == at->cell_end)
		*at = cell_start(synth, at->vpn);
	return pages;
}

/* Appends what lies in @kept of the chunks that meet @range. @at is not past the first of them. */
static int read_from(const struct synth_reader *reader, struct synth_cursor at,
		     struct ktlb_range range, struct ktlb_range kept, struct ktlb_mapping *mapping)
{
	while (at.vpn < range.end) {
		u64 vpn = at.vpn, random, pages = next_chunk(reader->synth, &at, &random);

		if (at.vpn > range.start &&
		    append_chunk(mapping, vpn, pages, random, kept, reader->small_only))
			return -ENOMEM;
	}
	return 0;
}

int ktlb_synth_read_paged(struct ktlb_synth synth, const struct ktlb_paging *paging,
			  struct ktlb_range range, struct ktlb_mapping *mapping)
{
	const struct synth_reader reader = synth_reader_of(synth, paging);

	return synth.kind ?
		       read_from(&reader, cell_start(synth, range.start), range, range, mapping) :
		       0;
}

int ktlb_synth_read(struct ktlb_synth synth, struct ktlb_range range, struct ktlb_mapping *mapping)
{
	return ktlb_synth_read_paged(synth, ktlb_paging_of(0), range, mapping);
}

/* Marks every stride that starts in the cell of page @vpn. */
static void mark_cell(struct synth_reader *reader, u64 vpn)
{
	struct synth_cursor at = cell_start(reader->synth, vpn);

	for (u64 end = at.cell_end, stride = ktlb_ceil(at.vpn, MARK_ORDER) >> MARK_ORDER;
	     at.vpn < end;) {
		struct synth_cursor before = at;
		u64 random;

		next_chunk(reader->synth, &at, &random);
		for (; stride << MARK_ORDER < at.vpn; stride++)
			reader->marks[stride % NR_MARKS] =
				(struct synth_mark){ stride + 1, before };
	}
}

int synth_read_chunks(struct synth_reader *reader, struct ktlb_range range,
		      struct ktlb_mapping *mapping)
{
	u64 stride = range.start >> MARK_ORDER;

	if (!reader->marks)
		reader->marks = calloc(NR_MARKS, sizeof(*reader->marks));
	if (!reader->marks)
		return -ENOMEM;
	if (reader->marks[stride % NR_MARKS].tag != stride + 1)
		mark_cell(reader, stride << MARK_ORDER);
	return read_from(reader, reader->marks[stride % NR_MARKS].at, range,
			 (struct ktlb_range){ 0, UINT64_MAX }, mapping);
}

void synth_reader_destroy(struct synth_reader *reader)
{
	free(reader->marks);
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
