// SPDX-License-Identifier: GPL-2.0
#include <malloc.h>

#include "mapping/mapping.h"
#include "mapping/page_index.h"

/* The table starts small and is kept sparse, so that most directories are in their first slot. */
#define FIRST_BITS 8
#define SLOTS_A_DIRECTORY 32
#define DIRECTORY_BYTES (DIRECTORY_REGIONS * sizeof(struct region))

const struct group huge_groups[REGION_GROUPS] = { [0 ... REGION_GROUPS - 1] = { 0, 1, 0xff } };
static const struct group one_run_groups[REGION_GROUPS] = { [0 ... REGION_GROUPS - 1] = { 0, 1,
											  0xff } };
static const struct group empty_groups[REGION_GROUPS];
static const struct region empty_region = { empty_groups, NULL };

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

/* Forgets the regions of one directory that meet @range, or only those that a run falls out of. */
static void slot_forget(struct page_index *index, const struct index_slot *slot,
			struct ktlb_range range, bool only_falling)
{
	u64 base = (slot->tag - 1) << DIRECTORY_ORDER;

	for (u64 i = (ktlb_max(range.start, base) - base) >> REGION_ORDER;
	     slot->tag && i < DIRECTORY_REGIONS && base + (i << REGION_ORDER) < range.end; i++) {
		struct run *runs = slot->regions[i].runs;

		if (only_falling && !(runs && runs->leaves_region))
			continue;
		index->bytes -= malloc_usable_size(runs);
		free(runs);
		slot->regions[i] = (struct region){ 0 };
	}
}

static void forget(struct page_index *index, struct ktlb_range range, bool only_falling)
{
	u64 first = (range.start >> DIRECTORY_ORDER) + 1,
	    last = ((range.end - 1) >> DIRECTORY_ORDER) + 1;

	if (last - first < nr_slots(index)) {
		for (u64 tag = first; tag <= last; tag++)
			slot_forget(index, slot_find(index, tag), range, only_falling);
		return;
	}
	for (size_t i = 0; i < nr_slots(index); i++)
		slot_forget(index, &index->slots[i], range, only_falling);
}

void page_index_forget(struct page_index *index, struct ktlb_range range)
{
	/* A falling run next to the range may have grown or shrunk. */
	range = (struct ktlb_range){ range.start - !!range.start, range.end + 1 };
	forget(index, range, false);
	forget(index,
	       (struct ktlb_range){ ktlb_floor(range.start, FALL_ORDER),
				    ktlb_ceil(range.end, FALL_ORDER) },
	       true);
}

void page_index_clear(struct page_index *index)
{
	for (struct index_slot *slot = index->slots; index->nr; slot++) {
		if (!slot->tag)
			continue;
		slot_forget(index, slot, (struct ktlb_range){ 0, UINT64_MAX }, false);
		free(slot->regions);
		*slot = (struct index_slot){ 0 };
		index->nr--;
	}
	index->bytes = 0;
}

int page_index_init(struct page_index *index, const struct ktlb_store *store,
		    struct ktlb_synth synth)
{
	*index = (struct page_index){ .store = store,
				      .synth.synth = synth,
				      .hash_shift = 64 - FIRST_BITS,
				      .huge_order = KTLB_LEAF_2M };
	index->slots = calloc(nr_slots(index), sizeof(*index->slots));
	return index->slots ? 0 : -ENOMEM;
}

void page_index_set_paging(struct page_index *index, const struct ktlb_paging *paging)
{
	index->synth = synth_reader_of(index->synth.synth, paging);
	index->huge_order = paging->huge_order;
}

void page_index_destroy(struct page_index *index)
{
	page_index_clear(index);
	free(index->slots);
	synth_reader_destroy(&index->synth);
	ktlb_mapping_free(&index->gathered);
	ktlb_mapping_free(&index->composed);
}

/* ---- Loading a region ---- */

/* Gives the whole chunks that meet @range, and maybe more; NULL if there is no memory. */
static const struct ktlb_mapping *gather(struct page_index *index, struct ktlb_range range)
{
	struct ktlb_mapping *gathered = &index->gathered;

	gathered->nr = 0;
	if (!index->synth.synth.kind) {
		ktlb_store_widen(index->store, &range);
		return mapping_from_store(index->store, range, gathered) ? NULL : gathered;
	}
	if (synth_read_chunks(&index->synth, range, gathered))
		return NULL;
	if (!index->host)
		return gathered;
	return host_compose(index->host, ktlb_extents_of(gathered), &index->composed) ?
		       NULL :
		       &index->composed;
}

/* Whether a falling run goes on across the boundary below page @vpn. */
static bool falls_across(struct ktlb_extents list, u64 vpn)
{
	size_t i = ktlb_extents_search(list, vpn);

	return i && i < list.nr && list.at[i].vpn == vpn && extents_fall(list, i - 1);
}

/* The runs of a region that is being built, and the pages that each has of it. */
struct draft {
	size_t nr;
	bool huge;
	struct run runs[REGION_PAGES];
	u16 first[REGION_PAGES], end[REGION_PAGES];
};

static void draft_runs(struct draft *draft, struct ktlb_extents list, u64 base)
{
	draft->nr = 0;
	for_each_run(run, list) {
		bool falling = extents_fall(list, run.first);

		for (size_t i = run.first; i < run.last; i++) {
			struct ktlb_extent e = list.at[i];
			struct run *part = &draft->runs[draft->nr];

			if (!ktlb_extent_clip(&e, base, base + REGION_PAGES))
				continue;
			draft->huge = extent_is_huge(&e);
			draft->first[draft->nr] = e.vpn - base;
			draft->end[draft->nr++] = e.vpn - base + e.pages;
			*part = (struct run){
				.start = falling ? e.vpn : run.start,
				.end = falling ? e.vpn + 1 : run.end,
				.delta = e.pfn - e.vpn,
				.marks.huge_in =
					draft->huge ? HUGE_IN_GUEST | HUGE_IN_HOST : e.leaf,
				.marks.falls_before = falling ? e.vpn - run.start : 0,
				.marks.falls_after = falling ? run.end - e.vpn - 1 : 0,
				.perms = e.perms,
			};
		}
	}
}

static void fill_groups(struct group *groups, const struct draft *draft)
{
	memset(groups, 0, sizeof(empty_groups));
	for (size_t i = 0; i < draft->nr; i++) {
		for (unsigned int at = draft->first[i] / 8; at * 8 < draft->end[i]; at++) {
			unsigned int pages = group_mask(at * 8ULL, draft->first[i], draft->end[i]);

			groups[at].first_run = groups[at].mapped ? groups[at].first_run : i;
			groups[at].starts |= pages & -pages;
			groups[at].mapped |= pages;
		}
	}
}

static int region_build(struct page_index *index, u64 base, struct region *region)
{
	const struct ktlb_mapping *around =
		gather(index, (struct ktlb_range){ base, base + REGION_PAGES });
	bool whole, leaves = around && (falls_across(ktlb_extents_of(around), base) ||
					falls_across(ktlb_extents_of(around), base + REGION_PAGES));
	struct draft draft;

	if (leaves)
		around = gather(index, (struct ktlb_range){ ktlb_floor(base, FALL_ORDER),
							    ktlb_ceil(base + 1, FALL_ORDER) });
	if (!around)
		return -ENOMEM;
	draft_runs(&draft, ktlb_extents_of(around), base);
	if (!draft.nr) {
		*region = empty_region;
		return 0;
	}
	whole = draft.nr == 1 && draft.end[0] - draft.first[0] == REGION_PAGES;
	region->runs = malloc(draft.nr * sizeof(struct run) + (whole ? 0 : sizeof(empty_groups)));
	if (!region->runs)
		return -ENOMEM;
	index->bytes += malloc_usable_size(region->runs);
	memcpy(region->runs, draft.runs, draft.nr * sizeof(struct run));
	region->runs->leaves_region = leaves;
	region->groups = !whole	    ? (struct group *)(region->runs + draft.nr) :
			 draft.huge ? huge_groups :
				      one_run_groups;
	if (!whole)
		fill_groups((struct group *)(region->runs + draft.nr), &draft);
	return 0;
}

static int grow(struct page_index *index)
{
	struct index_slot *old = index->slots, *larger = calloc(2 * nr_slots(index), sizeof(*old));
	size_t nr_old = nr_slots(index);

	if (!larger)
		return -ENOMEM;
	index->slots = larger;
	index->hash_shift--;
	for (size_t i = 0; i < nr_old; i++) {
		if (old[i].tag)
			*slot_find(index, old[i].tag) = old[i];
	}
	free(old);
	return 0;
}

static struct region *directory_of(struct page_index *index, u64 tag)
{
	struct index_slot *slot = slot_find(index, tag);

	if (slot->tag)
		return slot->regions;
	if (index->nr * SLOTS_A_DIRECTORY >= nr_slots(index) && grow(index))
		return NULL;
	slot = slot_find(index, tag);
	slot->regions = calloc(1, DIRECTORY_BYTES);
	if (!slot->regions)
		return NULL;
	slot->tag = tag;
	index->nr++;
	index->bytes += DIRECTORY_BYTES + SLOTS_A_DIRECTORY * sizeof(*slot);
	return slot->regions;
}

const struct region *page_index_load(struct page_index *index, u64 vpn)
{
	struct region *regions = directory_of(index, (vpn >> DIRECTORY_ORDER) + 1);
	size_t place = (vpn >> REGION_ORDER) % DIRECTORY_REGIONS;

	if (regions && (regions[place].groups ||
			!region_build(index, ktlb_floor(vpn, REGION_ORDER), &regions[place])))
		return &regions[place];
	index->failed = true;
	return &empty_region;
}
