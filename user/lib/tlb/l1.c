// SPDX-License-Identifier: GPL-2.0
#include "tlb/l1.h"

#define NO_PAGE UINT64_MAX

static void forget_newest(struct l1 *l1)
{
	for (size_t i = 0; i < L1_FILTER_SLOTS; i++)
		l1->newest[i] = l1->newest_huge[i] = l1->newest_all_huge[i] = NO_PAGE;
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

/* The accesses that may miss or reorder a set. */
struct survivors {
	size_t nr;
	u8 any_leaf;
	u64 vpn[TLB_BLOCK];
	u8 leaf[TLB_BLOCK];
};

/* Inlined, so that a call with no @places pays nothing for them. */
static inline __attribute__((always_inline)) u64 filter(struct l1 *l1, struct page_index *index,
							const uint64_t *pages, const u32 *weights,
							size_t nr, struct survivors *out,
							u16 *places)
{
	const u64 mask = l1->newest_mask, huge_mask = l1->newest_huge_mask;
	const unsigned int huge_order = index->huge_order;
	u64 unmapped = 0, spare = NO_PAGE;
	size_t kept = 0;
	u8 any_leaf = 0;

	for (size_t i = 0; i < nr; i++) {
		u64 vpn = pages[i], number = vpn >> huge_order;
		const struct region *region = page_index_find(index, vpn);
		u8 leaf = region_is_huge(region) ? huge_order : 0;
		u64 *huge = leaf ? &l1->newest_huge[number & huge_mask] : &spare;

		unmapped += (weights ? weights[i] : 1) & -(u32)!region_maps(region, vpn);
		out->vpn[kept] = vpn;
		out->leaf[kept] = leaf;
		if (places)
			places[kept] = i;
		kept += (l1->newest[vpn & mask] != vpn) | ((leaf != 0) & (*huge != number));
		l1->newest[vpn & mask] = vpn;
		*huge = number;
		any_leaf |= leaf;
	}
	out->nr = kept;
	out->any_leaf = any_leaf;
	return unmapped;
}

/* Sets hit[] for the survivors, each looked up in the array for its leaf size. */
static void access_by_leaf(struct l1 *l1, const struct survivors *in, u8 *hit)
{
	struct entry entries[2][TLB_BLOCK];
	size_t nr[2] = { 0 };
	u8 hits[2][TLB_BLOCK];

	for (size_t i = 0; i < in->nr; i++) {
		bool huge = in->leaf[i];

		entries[huge][nr[huge]++] = regular_entry(in->vpn[i], in->leaf[i]);
	}
	array_access(&l1->small, entries[0], nr[0], hits[0]);
	array_access(&l1->huge, entries[1], nr[1], hits[1]);
	nr[0] = nr[1] = 0;
	for (size_t i = 0; i < in->nr; i++) {
		bool huge = in->leaf[i];

		hit[i] = hits[huge][nr[huge]++];
	}
}

static void list_misses(const u16 *places, const u8 *hit, size_t nr, u16 *out)
{
	for (size_t i = 0; i < nr; i++) {
		if (!hit[i])
			/* NOLINTNEXTLINE(clang-analyzer-core.uninitialized.Assign): it is set */
			*out++ = places[i];
	}
}

/* For a view in which every page has the same @leaf. */
static void add_plain_misses(struct batch *batch, enum view view, const u64 *vpns, const u8 *hit,
			     size_t nr, u8 leaf)
{
	struct page *out = batch->pages[view] + batch->nr[view];

	for (size_t i = 0; i < nr; i++) {
		out->vpn = vpns[i];
		out->leaf = leaf;
		out->marks = (struct page_marks){ leaf ? HUGE_IN_GUEST | HUGE_IN_HOST : 0 };
		out += !hit[i];
	}
	batch->nr[view] = out - batch->pages[view];
}

static void replay_all_huge(struct l1 *l1, unsigned int order, const uint64_t *pages, size_t nr,
			    struct batch *batch, struct origins *origins)
{
	const u64 mask = l1->newest_huge_mask;
	struct entry entries[TLB_BLOCK];
	u16 places[TLB_BLOCK];
	u64 vpns[TLB_BLOCK];
	u8 hit[TLB_BLOCK];
	size_t kept = 0;

	for (size_t i = 0; i < nr; i++) {
		u64 number = pages[i] >> order, *newest = &l1->newest_all_huge[number & mask];

		places[kept] = i;
		kept += *newest != number;
		*newest = number;
	}
	if (!kept)
		return;
	for (size_t i = 0; i < kept; i++) {
		vpns[i] = pages[places[i]];
		entries[i] = regular_entry(vpns[i], order);
	}
	array_access(&l1->all_huge, entries, kept, hit);
	add_plain_misses(batch, VIEW_HUGE, vpns, hit, kept, order);
	if (origins)
		list_misses(places, hit, kept, origins->of[VIEW_HUGE]);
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
	struct entry entries[TLB_BLOCK];
	struct survivors in;
	size_t nr_missed = 0;
	u8 hit[TLB_BLOCK];
	u16 places[TLB_BLOCK];
	u64 unmapped;

	if (l1->all_huge.keys)
		replay_all_huge(l1, index->huge_order, pages, nr, batch, origins);
	page_index_trim(index);
	unmapped = origins ? filter(l1, index, pages, weights, nr, &in, places) :
			     filter(l1, index, pages, weights, nr, &in, NULL);
	if (!in.nr)
		return unmapped;
	/* Under nested paging, base's walks differ from the others' even with no huge leaf. */
	if ((in.any_leaf || index->host) && !l1->split) {
		l1->split = true;
		array_copy(&l1->small, &l1->base);
	}
	for (size_t i = 0; i < in.nr; i++)
		/* NOLINTNEXTLINE(clang-analyzer-core.CallAndMessage): filter() has set them */
		entries[i] = regular_entry(in.vpn[i], KTLB_LEAF_4K);
	array_access(&l1->base, entries, in.nr, hit);
	if (origins)
		list_misses(places, hit, in.nr, origins->of[VIEW_BASE]);

	if (l1->split) {
		if (!batch->split)
			split_batch(batch);
		add_plain_misses(batch, VIEW_BASE, in.vpn, hit, in.nr, KTLB_LEAF_4K);
		access_by_leaf(l1, &in, hit);
	}
	if (origins)
		list_misses(places, hit, in.nr, origins->of[VIEW_MAPPED]);

	for (size_t i = 0; i < in.nr; i++) {
		in.vpn[nr_missed] = in.vpn[i];
		nr_missed += !hit[i];
	}
	page_index_describe(index, in.vpn, nr_missed,
			    batch->pages[VIEW_MAPPED] + batch->nr[VIEW_MAPPED]);
	batch->nr[VIEW_MAPPED] += nr_missed;
	return unmapped;
}
