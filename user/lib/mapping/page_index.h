/* SPDX-License-Identifier: GPL-2.0 */
/*
 * From a page to its chunk in constant time: a bounded cache over a mapping.
 *
 * A small hash table finds a directory, which holds 128 regions of 512 pages. A region lists its
 * runs, and has a word for each group of 8 pages that says which runs the group has. All this is
 * kept small, since a replay of random accesses spends its time waiting for it to be loaded.
 */
#ifndef KTLB_MAPPING_PAGE_INDEX_H
#define KTLB_MAPPING_PAGE_INDEX_H

#include "core/store.h"
#include "mapping/nested.h"
#include "mapping/page.h"

#define REGION_ORDER 9
#define REGION_PAGES (1ULL << REGION_ORDER)
#define REGION_GROUPS (REGION_PAGES / 8)
#define DIRECTORY_ORDER 16
#define DIRECTORY_REGIONS (1U << (DIRECTORY_ORDER - REGION_ORDER))

/* Past this the cache starts afresh. It holds 512 GiB of the mixed synthetic mapping. */
#define MAX_INDEX_BYTES (144 << 20)

/* The part of an extent inside one region. */
struct run {
	u64 start, end; /* of its whole chunk */
	u64 delta;	/* pfn - vpn */
	struct page_marks marks;
	u8 perms;
	u8 lone_cluster;    /* of a chunk of one page, once it has been worked out; else 0 */
	bool leaves_region; /* only in a region's first: a falling run crosses one of its edges */
};

/* Each mask has a bit for each page. */
struct group {
	u16 first_run;
	u8 starts; /* the first page that each run has in the group */
	u8 mapped;
};

struct region {
	const struct group *groups; /* NULL until it is loaded, and again once it has changed */
	struct run *runs;
};

struct index_slot {
	u64 tag; /* the directory's number + 1 */
	struct region *regions;
};

struct page_index {
	struct index_slot *slots;
	unsigned int hash_shift; /* 64 - log2 of the slots */
	unsigned int huge_order;
	size_t nr, bytes;
	const struct ktlb_store *store;
	struct synth_reader synth; /* in place of the store, if it has a kind */
	struct host *host;	   /* optional: nested paging; a store has it composed in already */
	struct ktlb_mapping gathered, composed;
	bool had_huge; /* its owner sets this once the mapping has a huge page */
	bool failed;   /* out of memory: some region was given as empty */
};

/* The groups of every region that lies in a huge page. */
extern const struct group huge_groups[REGION_GROUPS];

/* Returns 0 or -ENOMEM. */
int page_index_init(struct page_index *index, const struct ktlb_store *store,
		    struct ktlb_synth synth);
/* For pages other than 4K. Call it before the first lookup. */
void page_index_set_paging(struct page_index *index, const struct ktlb_paging *paging);
void page_index_destroy(struct page_index *index);
/* Empties the cache, which gives its memory back. */
void page_index_clear(struct page_index *index);
void page_index_forget(struct page_index *index, struct ktlb_range range);
const struct region *page_index_load(struct page_index *index, u64 vpn);
/* Describes @nr pages, at most 512. Returns whether all are mapped. */
bool page_index_describe(struct page_index *index, const u64 *vpns, size_t nr, struct page *out);

static inline size_t index_hash(const struct page_index *index, u64 tag)
{
	return tag * 0x9e3779b97f4a7c15ULL >> index->hash_shift;
}

/* The result lasts until the cache is trimmed, cleared or told to forget. */
static inline const struct region *page_index_find(struct page_index *index, u64 vpn)
{
	u64 tag = (vpn >> DIRECTORY_ORDER) + 1;
	const struct index_slot *slot = &index->slots[index_hash(index, tag)];
	size_t place = (vpn >> REGION_ORDER) % DIRECTORY_REGIONS;

	if (__builtin_expect(slot->tag == tag && slot->regions[place].groups, 1))
		return &slot->regions[place];
	return page_index_load(index, vpn);
}

static inline void page_index_trim(struct page_index *index)
{
	if (__builtin_expect(index->bytes >= MAX_INDEX_BYTES, 0))
		page_index_clear(index);
}

/* For one page at a time: the result lasts until the next call. */
static inline const struct region *page_index_region(struct page_index *index, u64 vpn)
{
	page_index_trim(index);
	return page_index_find(index, vpn);
}

static inline bool region_maps(const struct region *region, u64 vpn)
{
	return region->groups[vpn / 8 % REGION_GROUPS].mapped >> vpn % 8 & 1;
}

static inline bool region_is_huge(const struct region *region)
{
	return region->groups == huge_groups;
}

#endif
