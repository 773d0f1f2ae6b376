// SPDX-License-Identifier: GPL-2.0
#include "mapping/mapping.h"
#include "mapping/page_index.h"

/* The table starts small and is kept sparse, so that most regions are in their first slot. */
#define FIRST_BITS 8
#define MAX_BITS 17
#define SLOTS_A_REGION 16
/* Past either limit the cache starts afresh. The first is 128 GiB of address space. */
#define MAX_REGIONS (1UL << (MAX_BITS - 1))
#define MAX_BYTES (80 << 20)
/* No synthetic chunk is longer. */
#define SYNTH_MARGIN 1024

static const u16 all_unmapped[REGION_PAGES];
static const u16 all_first[REGION_PAGES] = { [0 ... REGION_PAGES - 1] = 1 };
static const struct region empty_region = { .run_of = all_unmapped };

/* An empty run stands at each end, to stop page_describe()'s search of the neighbours. */
static size_t region_bytes(size_t nr_runs, bool one_whole_run)
{
	return sizeof(struct region) + (nr_runs + 2) * sizeof(struct run) +
	       (one_whole_run ? 0 : sizeof(all_first));
}

static void slot_release(struct page_index *index, struct index_slot *slot)
{
	const struct region *region = slot->region;

	if (region && region != &empty_region) {
		index->bytes -= region_bytes(region->nr, region->run_of == all_first);
		free((void *)region);
	}
	slot->region = NULL;
}

static size_t nr_slots(const struct page_index *index)
{
	return 1UL << (64 - index->hash_shift);
}

static struct index_slot *slot_find(const struct page_index *index, u64 tag)
{
	size_t i = index_hash(index, tag);

	while (index->slots[i].tag && index->slots[i].tag != tag)
		i = (i + 1) & (nr_slots(index) - 1);
	return &index->slots[i];
}

void page_index_clear(struct page_index *index)
{
	for (size_t i = 0; index->nr; i++) {
		if (!index->slots[i].tag)
			continue;
		slot_release(index, &index->slots[i]);
		index->slots[i].tag = 0;
		index->nr--;
	}
}

int page_index_init(struct page_index *index, const struct ktlb_store *store,
		    struct ktlb_synth synth)
{
	*index = (struct page_index){ .store = store,
				      .synth = synth,
				      .hash_shift = 64 - FIRST_BITS,
				      .huge_order = KTLB_LEAF_2M };
	index->slots = calloc(nr_slots(index), sizeof(*index->slots));
	return index->slots ? 0 : -ENOMEM;
}

void page_index_destroy(struct page_index *index)
{
	page_index_clear(index);
	free(index->slots);
	ktlb_mapping_free(&index->scratch);
}

void page_index_forget(struct page_index *index, struct ktlb_range range)
{
	u64 first = (range.start >> REGION_ORDER) + 1, last = ((range.end - 1) >> REGION_ORDER) + 1;

	if (last - first > MAX_REGIONS) {
		page_index_clear(index);
		return;
	}
	for (u64 tag = first; tag <= last && index->nr; tag++)
		slot_release(index, slot_find(index, tag));
}

/* Leaves in the scratch mapping the whole chunks that meet @range, and maybe more. */
static int gather(struct page_index *index, struct ktlb_range range)
{
	struct ktlb_mapping *scratch = &index->scratch;

	scratch->nr = 0;
	if (index->synth.kind) {
		range.start -= ktlb_min(range.start, SYNTH_MARGIN);
		range.end += SYNTH_MARGIN;
		return ktlb_synth_read(index->synth, range, scratch);
	}
	ktlb_store_widen(index->store, &range);
	return mapping_from_store(index->store, range, scratch);
}

static const struct region *region_build(struct page_index *index, u64 base)
{
	struct run runs[REGION_PAGES + 2];
	struct ktlb_extents list;
	struct region *region;
	size_t nr = 0;
	u8 leaf = 0;
	u16 *run_of;
	bool whole;

	if (gather(index, (struct ktlb_range){ base, base + REGION_PAGES }))
		return NULL;
	list = ktlb_extents_of(&index->scratch);
	ktlb_for_each_chunk(chunk, list) {
		for (size_t i = chunk.first; i < chunk.last; i++) {
			struct ktlb_extent e = list.at[i];

			if (!ktlb_extent_clip(&e, base, base + REGION_PAGES))
				continue;
			runs[++nr] = (struct run){ chunk.start,
						   chunk.end,
						   e.pfn - e.vpn,
						   e.vpn - base,
						   e.vpn - base + e.pages,
						   e.perms };
			leaf = e.leaf && e.pages == REGION_PAGES ? index->huge_order : 0;
		}
	}
	if (!nr)
		return &empty_region;
	runs[0] = (struct run){ 0 };
	runs[nr + 1] = (struct run){ .first = REGION_PAGES };

	whole = nr == 1 && runs[1].last - runs[1].first == REGION_PAGES;
	region = calloc(1, region_bytes(nr, whole));
	if (!region)
		return NULL;
	index->bytes += region_bytes(nr, whole);
	run_of = (u16 *)&region->runs[nr + 2];
	region->run_of = whole ? all_first : run_of;
	region->nr = nr;
	region->leaf = leaf;
	memcpy(region->runs, runs, (nr + 2) * sizeof(*runs));
	for (size_t i = 1; i <= nr && !whole; i++) {
		for (size_t offset = runs[i].first; offset < runs[i].last; offset++)
			run_of[offset] = i;
	}
	return region;
}

/* Without the memory for a larger table, it empties the one that it has. */
static void grow(struct page_index *index)
{
	struct index_slot *old = index->slots, *larger = calloc(2 * nr_slots(index), sizeof(*old));
	size_t nr_old = nr_slots(index);

	if (!larger) {
		page_index_clear(index);
		return;
	}
	index->slots = larger;
	index->hash_shift--;
	for (size_t i = 0; i < nr_old; i++) {
		if (old[i].tag)
			*slot_find(index, old[i].tag) = old[i];
	}
	free(old);
}

const struct region *page_index_load(struct page_index *index, u64 vpn)
{
	u64 tag = (vpn >> REGION_ORDER) + 1;
	struct index_slot *slot = slot_find(index, tag);

	if (slot->region)
		return slot->region;
	if (index->nr >= MAX_REGIONS || index->bytes >= MAX_BYTES)
		page_index_clear(index);
	else if (index->nr * SLOTS_A_REGION >= nr_slots(index) && nr_slots(index) < 1UL << MAX_BITS)
		grow(index);
	slot = slot_find(index, tag);
	index->nr += !slot->tag;
	slot->tag = tag;
	slot->region = region_build(index, ktlb_floor(vpn, REGION_ORDER));
	index->failed |= !slot->region;
	return slot->region ? slot->region : &empty_region;
}
