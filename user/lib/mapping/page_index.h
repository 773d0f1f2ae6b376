/* SPDX-License-Identifier: GPL-2.0 */
/* From a page to its chunk in constant time: a bounded cache over a mapping, by regions of 512
 * pages. */
#ifndef KTLB_MAPPING_PAGE_INDEX_H
#define KTLB_MAPPING_PAGE_INDEX_H

#include "core/store.h"
#include "mapping/page.h"

#define REGION_ORDER 9
#define REGION_PAGES (1ULL << REGION_ORDER)

/* The part of an extent inside one region. */
struct run {
	u64 start, end;	 /* of its whole chunk */
	u64 delta;	 /* pfn - vpn */
	u16 first, last; /* offsets in the region; last is one past */
	u8 perms;
};

struct region {
	const u16 *run_of; /* for each page; 0 if it is unmapped */
	u16 nr;
	u8 leaf;
	struct run runs[]; /* from 1 */
};

struct index_slot {
	u64 tag;		     /* the region's number + 1 */
	const struct region *region; /* NULL once it has changed */
};

struct page_index {
	struct index_slot *slots;
	unsigned int hash_shift; /* 64 - log2 of the slots */
	unsigned int huge_order;
	size_t nr, bytes;
	const struct ktlb_store *store;
	struct ktlb_synth synth; /* in place of the store, if set */
	struct ktlb_mapping scratch;
	bool failed; /* out of memory: some region was given as empty */
};

/* For 4K pages; set huge_order afterwards for others. Returns 0 or -ENOMEM. */
int page_index_init(struct page_index *index, const struct ktlb_store *store,
		    struct ktlb_synth synth);
void page_index_destroy(struct page_index *index);
/* Empties the cache, which gives its memory back. */
void page_index_clear(struct page_index *index);
void page_index_forget(struct page_index *index, struct ktlb_range range);
const struct region *page_index_load(struct page_index *index, u64 vpn);

static inline size_t index_hash(const struct page_index *index, u64 tag)
{
	return tag * 0x9e3779b97f4a7c15ULL >> index->hash_shift;
}

/* The result lasts until the next call. */
static inline const struct region *page_index_region(struct page_index *index, u64 vpn)
{
	u64 tag = (vpn >> REGION_ORDER) + 1;
	const struct index_slot *slot = &index->slots[index_hash(index, tag)];

	if (__builtin_expect(slot->tag == tag && slot->region, 1))
		return slot->region;
	return page_index_load(index, vpn);
}

static inline bool region_maps(const struct region *region, u64 vpn)
{
	return region->run_of[vpn % REGION_PAGES];
}

/* The pages of @other, within the group at offset @group, whose frames start at @frames. */
static inline unsigned int run_cluster(const struct run *other, u64 base, u64 group, u64 frames)
{
	u64 offset = frames - other->delta - base; /* where @other would map that frame */

	if (offset + 8 > REGION_PAGES + 8)
		return 0;
	return group_mask(group + 8, ktlb_max(offset + 8, other->first + 8),
			  ktlb_min(offset + 16, other->last + 8));
}

static inline void page_describe(const struct region *region, u64 vpn, struct page *page)
{
	u64 base = ktlb_floor(vpn, REGION_ORDER), group = ktlb_floor(vpn - base, 3), frames;
	const struct run *run = &region->runs[region->run_of[vpn - base]], *other = run;
	unsigned int cluster = 0;

	if (run == region->runs) {
		*page = (struct page){ vpn, vpn, vpn + 1, 0, highest_boundary(vpn, vpn), 0, 0 };
		return;
	}
	frames = ktlb_floor(vpn + run->delta, 3);
	while (other[-1].last > group)
		other--;
	for (; other->first < group + 8; other++) {
		if (other->perms == run->perms)
			cluster |= run_cluster(other, base, group, frames);
	}
	*page = (struct page){
		vpn,	 run->start,	  run->end, region->leaf, highest_boundary(run->start, vpn),
		cluster, vpn + run->delta
	};
}

#endif
