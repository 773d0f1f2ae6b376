// SPDX-License-Identifier: GPL-2.0
#include "tlb/l1.h"

#define NO_PAGE UINT64_MAX
#define GROUP 4

static void forget_newest(struct l1 *l1)
{
	for (size_t i = 0; i < L1_FILTER_SLOTS; i++)
		l1->newest[i] = l1->newest_huge[i] = l1->newest_kept[i] = l1->newest_leaf[i] =
			NO_PAGE;
}

int l1_init(struct l1 *l1, const struct ktlb_config *config, bool with_all_huge)
{
	l1->newest_mask = l1_filter_mask(config->l1);
	l1->newest_huge_mask = l1_filter_mask(config->l1_huge);
	forget_newest(l1);
	if (array_init(&l1->base, config->l1, !config->portable) ||
	    array_init(&l1->small, config->l1, !config->portable) ||
	    (with_all_huge && array_init(&l1->all_huge, config->l1_huge, !config->portable)))
		return -ENOMEM;
	return array_init(&l1->huge, config->l1_huge, !config->portable);
}

void l1_destroy(struct l1 *l1)
{
	array_destroy(&l1->base);
	array_destroy(&l1->small);
	array_destroy(&l1->huge);
	array_destroy(&l1->all_huge);
}

void l1_flush(struct l1 *l1)
{
	array_clear(&l1->base);
	array_clear(&l1->small);
	array_clear(&l1->huge);
	array_clear(&l1->all_huge);
	forget_newest(l1);
}

static bool unchanged(u64 key, void *changed)
{
	return !invalidation_drops(changed, key);
}

void l1_apply(struct l1 *l1, const struct invalidation *changed, const struct invalidation *removed)
{
	array_filter(&l1->base, unchanged, (void *)changed);
	array_filter(&l1->small, unchanged, (void *)changed);
	array_filter(&l1->huge, unchanged, (void *)changed);
	array_filter(&l1->all_huge, unchanged, (void *)removed);
	forget_newest(l1);
}

/* The accesses that may miss or reorder a set, and their places among all. */
struct survivors {
	size_t nr;
	u64 vpn[TLB_BLOCK];
	u16 place[TLB_BLOCK];
	u8 is_huge[TLB_BLOCK]; /* set by find_leaves() */
};

/* Keeps the access at @place, if @survives. There is no branch, since that is hard to predict. */
static inline size_t keep(struct survivors *list, size_t nr, u64 vpn, size_t place, bool places,
			  bool survives)
{
	list->vpn[nr] = vpn;
	if (places)
		list->place[nr] = place;
	return nr + survives;
}

/*
 * Most accesses end here, so this is inlined into a version for each case. With @huge, it also
 * lists those that matter to an array of huge pages. With @both, @small gets them as well.
 *
 * Some CPUs, as in many VMs, make a load wait for the address of every earlier store. So in each
 * group all the loads come before the stores whose addresses depend on them.
 */
static inline __attribute__((always_inline)) void
filter(struct l1 *l1, unsigned int huge_order, const uint64_t *pages, size_t nr,
       struct survivors *small, struct survivors *huge, bool both, bool places)
{
	const u64 mask = l1->newest_mask, huge_mask = l1->newest_huge_mask;
	size_t nr_small = 0, nr_huge = 0;
	uint64_t last[GROUP];

	for (size_t first = 0; first < nr; first += GROUP) {
		const uint64_t *group = pages + first;
		bool new_small[GROUP], new_huge[GROUP];
		u64 vpns[GROUP];

		/* A short group is filled up with its last page, which the filter then drops. */
		if (nr - first < GROUP) {
			for (size_t i = 0; i < GROUP; i++)
				last[i] = pages[ktlb_min(first + i, nr - 1)];
			group = last;
		}
#pragma GCC unroll 4
		for (size_t i = 0; i < GROUP; i++)
			vpns[i] = ((const volatile uint64_t *)group)[i];
#pragma GCC unroll 4
		for (size_t i = 0; i < GROUP; i++) {
			u64 number = vpns[i] >> huge_order;

			new_huge[i] = huge && l1->newest_huge[number & huge_mask] != number;
			new_small[i] =
				(l1->newest[vpns[i] & mask] != vpns[i]) | (both & new_huge[i]);
			l1->newest[vpns[i] & mask] = vpns[i];
			if (huge)
				l1->newest_huge[number & huge_mask] = number;
		}
#pragma GCC unroll 4
		for (size_t i = 0; i < GROUP; i++) {
			nr_small = keep(small, nr_small, vpns[i], first + i, places, new_small[i]);
			if (huge)
				nr_huge = keep(huge, nr_huge, vpns[i], first + i, places,
					       new_huge[i]);
		}
	}
	small->nr = nr_small;
	if (huge)
		huge->nr = nr_huge;
}

/* Looks @in up as pages of one @leaf size. */
static void access_as(struct tlb_array *array, const struct survivors *in, unsigned int leaf,
		      u8 *hit)
{
	struct entry entries[TLB_BLOCK];

	if (!in->nr)
		return;
	for (size_t i = 0; i < in->nr; i++)
		/* NOLINTNEXTLINE(clang-analyzer-core.CallAndMessage): filter() has set it */
		entries[i] = regular_entry(in->vpn[i], leaf);
	array_access(array, entries, in->nr, hit);
}

/* filter() takes any page for a huge one. This finds which are, and filters again knowing that. */
static void find_leaves(struct l1 *l1, struct page_index *index, struct survivors *in, bool places)
{
	const u64 mask = l1->newest_mask, huge_mask = l1->newest_huge_mask;
	const unsigned int order = index->huge_order;
	u64 spare = NO_PAGE;
	size_t kept = 0;

	for (size_t i = 0, nr = in->nr; i < nr; i++) {
		/* NOLINTNEXTLINE(clang-analyzer-core.uninitialized.Assign): filter() has set it */
		u64 vpn = in->vpn[i], number = vpn >> order;
		bool is_huge = region_is_huge(page_index_find(index, vpn));
		u64 *leaf = is_huge ? &l1->newest_leaf[number & huge_mask] : &spare;

		in->vpn[kept] = vpn;
		in->is_huge[kept] = is_huge;
		if (places)
			in->place[kept] = in->place[i];
		kept += (l1->newest_kept[vpn & mask] != vpn) | (is_huge & (*leaf != number));
		l1->newest_kept[vpn & mask] = vpn;
		*leaf = number;
	}
	in->nr = kept;
}

/* Looks each survivor up in the array for its leaf size. */
static void access_by_leaf(struct l1 *l1, struct page_index *index, const struct survivors *in,
			   u8 *hit)
{
	struct entry entries[2][TLB_BLOCK];
	const u8 *is_huge = in->is_huge;
	u8 hits[2][TLB_BLOCK];
	size_t nr_small = 0, nr_huge = 0;

	for (size_t i = 0; i < in->nr; i++) {
		entries[0][nr_small] = regular_entry(in->vpn[i], 0);
		entries[1][nr_huge] = regular_entry(in->vpn[i], index->huge_order);
		/* NOLINTNEXTLINE(clang-analyzer-core.uninitialized.Assign): it is set */
		nr_small += !is_huge[i];
		nr_huge += is_huge[i];
	}
	array_access(&l1->small, entries[0], nr_small, hits[0]);
	array_access(&l1->huge, entries[1], nr_huge, hits[1]);
	for (size_t i = in->nr; i--;) {
		nr_small -= !is_huge[i];
		nr_huge -= is_huge[i];
		hit[i] = hits[is_huge[i]][is_huge[i] ? nr_huge : nr_small];
	}
}

static void list_misses(const struct survivors *in, const u8 *hit, u16 *out)
{
	for (size_t i = 0; i < in->nr; i++) {
		if (!hit[i])
			/* NOLINTNEXTLINE(clang-analyzer-core.uninitialized.Assign): it is set */
			*out++ = in->place[i];
	}
}

/* For a view in which every page has the same @leaf. */
static void add_plain_misses(struct batch *batch, enum view view, const struct survivors *in,
			     const u8 *hit, u8 leaf)
{
	struct page *out = batch->pages[view] + batch->nr[view];

	for (size_t i = 0; i < in->nr; i++) {
		out->vpn = in->vpn[i];
		out->leaf = leaf;
		out->marks = (struct page_marks){ leaf ? HUGE_IN_GUEST | HUGE_IN_HOST : 0 };
		out += !hit[i];
	}
	batch->nr[view] = out - batch->pages[view];
}

static void add_described_misses(struct l1 *l1, struct page_index *index, struct batch *batch,
				 struct survivors *in, const u8 *hit)
{
	struct page *out = batch->pages[VIEW_MAPPED] + batch->nr[VIEW_MAPPED];
	size_t nr = 0;

	for (size_t i = 0; i < in->nr; i++) {
		in->vpn[nr] = in->vpn[i];
		nr += !hit[i];
	}
	l1->holds_unmapped |= !page_index_describe(index, in->vpn, nr, out);
	batch->nr[VIEW_MAPPED] += nr;
}

/* Counts the accesses to unmapped pages, and finds out whether L1 still holds one. */
static u64 count_unmapped(struct l1 *l1, struct page_index *index, const uint64_t *pages,
			  const u32 *weights, size_t nr)
{
	const struct tlb_array *array = l1->split ? &l1->small : &l1->base;
	size_t nr_keys = array_bytes(array) / sizeof(u64);
	u64 unmapped = 0;

	for (size_t i = 0; i < nr; i++)
		unmapped += (weights ? weights[i] : 1) &
			    -(u32)!region_maps(page_index_find(index, pages[i]), pages[i]);
	/* The search costs as much as this many accesses, so it is made only after a long block. */
	if (unmapped || nr < nr_keys)
		return unmapped;
	l1->holds_unmapped = false;
	for (const u64 *key = array->keys; key < array->keys + nr_keys; key++)
		l1->holds_unmapped |=
			*key &&
			!region_maps(page_index_find(index, *key >> KEY_SHIFT), *key >> KEY_SHIFT);
	return 0;
}

static void split_batch(struct batch *batch)
{
	batch->split = true;
	batch->nr[VIEW_BASE] = batch->nr[VIEW_MAPPED];
	memcpy(batch->pages[VIEW_BASE], batch->pages[VIEW_MAPPED],
	       batch->nr[VIEW_MAPPED] * sizeof(struct page));
}

u64 l1_replay(struct l1 *l1, struct page_index *index, const uint64_t *pages, const u32 *weights,
	      size_t nr, struct batch *batch, struct origins *origins)
{
	const unsigned int order = index->huge_order;
	struct survivors in, huge;
	u8 hit[TLB_BLOCK];

	page_index_trim(index);
	/* Under nested paging, base's walks differ from the others' even with no huge leaf. */
	if ((index->had_huge || index->host) && !l1->split) {
		l1->split = true;
		array_copy(&l1->small, &l1->base);
		forget_newest(l1);
	}
	if (origins)
		filter(l1, order, pages, nr, &in, &huge, true, true);
	else if (l1->split)
		filter(l1, order, pages, nr, &in, &huge, true, false);
	else if (l1->all_huge.keys)
		filter(l1, order, pages, nr, &in, &huge, false, false);
	else
		filter(l1, order, pages, nr, &in, NULL, false, false);

	if (l1->all_huge.keys) {
		access_as(&l1->all_huge, &huge, order, hit);
		add_plain_misses(batch, VIEW_HUGE, &huge, hit, order);
		if (origins)
			list_misses(&huge, hit, origins->of[VIEW_HUGE]);
	}
	if (l1->split)
		find_leaves(l1, index, &in, origins);
	access_as(&l1->base, &in, 0, hit);
	if (origins)
		list_misses(&in, hit, origins->of[VIEW_BASE]);
	if (l1->split && in.nr) {
		if (!batch->split)
			split_batch(batch);
		add_plain_misses(batch, VIEW_BASE, &in, hit, 0);
		access_by_leaf(l1, index, &in, hit);
	}
	if (origins)
		list_misses(&in, hit, origins->of[VIEW_MAPPED]);
	add_described_misses(l1, index, batch, &in, hit);
	return l1->holds_unmapped ? count_unmapped(l1, index, pages, weights, nr) : 0;
}
