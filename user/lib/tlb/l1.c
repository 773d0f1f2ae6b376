// SPDX-License-Identifier: GPL-2.0
#include "tlb/invalidation.h"
#include "tlb/l1.h"

#define NO_PAGE UINT64_MAX

static void forget_newest(struct l1 *l1)
{
	for (size_t i = 0; i < L1_FILTER_SLOTS; i++)
		l1->newest[i] = l1->newest_huge[i] = NO_PAGE;
}

int l1_init(struct l1 *l1, const struct ktlb_config *config)
{
	l1->newest_mask = l1_filter_mask(config->l1);
	l1->newest_huge_mask = l1_filter_mask(config->l1_huge);
	forget_newest(l1);
	if (array_init(&l1->base, config->l1, !config->portable) ||
	    array_init(&l1->small, config->l1, !config->portable))
		return -ENOMEM;
	return array_init(&l1->huge, config->l1_huge, !config->portable);
}

void l1_destroy(struct l1 *l1)
{
	array_destroy(&l1->base);
	array_destroy(&l1->small);
	array_destroy(&l1->huge);
}

void l1_flush(struct l1 *l1)
{
	array_clear(&l1->base);
	array_clear(&l1->small);
	array_clear(&l1->huge);
	forget_newest(l1);
}

static bool unchanged(u64 key, void *changed)
{
	return !invalidation_drops(changed, key);
}

void l1_apply(struct l1 *l1, const struct invalidation *changed)
{
	array_filter(&l1->base, unchanged, (void *)changed);
	array_filter(&l1->small, unchanged, (void *)changed);
	array_filter(&l1->huge, unchanged, (void *)changed);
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
		const struct region *region = page_index_region(index, vpn);
		u8 leaf = region->leaf;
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

static void split_batch(struct batch *batch)
{
	batch->split = true;
	batch->nr_base = batch->nr;
	memcpy(batch->base_pages, batch->pages, batch->nr * sizeof(*batch->pages));
}

static void list_misses(const u16 *places, const u8 *hit, size_t nr, u16 *out)
{
	for (size_t i = 0; i < nr; i++) {
		if (!hit[i])
			/* NOLINTNEXTLINE(clang-analyzer-core.uninitialized.Assign): filter() set it
			 */
			*out++ = places[i];
	}
}

u64 l1_replay(struct l1 *l1, struct page_index *index, const uint64_t *pages, const u32 *weights,
	      size_t nr, struct batch *batch, struct origins *origins)
{
	struct entry entries[TLB_BLOCK];
	struct survivors in;
	size_t nr_missed = 0;
	u8 hit[TLB_BLOCK];
	u16 places[TLB_BLOCK];
	u64 unmapped = origins ? filter(l1, index, pages, weights, nr, &in, places) :
				 filter(l1, index, pages, weights, nr, &in, NULL);

	if (!in.nr)
		return unmapped;
	if (in.any_leaf && !l1->split) {
		l1->split = true;
		array_copy(&l1->small, &l1->base);
	}
	for (size_t i = 0; i < in.nr; i++)
		/* NOLINTNEXTLINE(clang-analyzer-core.CallAndMessage): filter() has set them */
		entries[i] = regular_entry(in.vpn[i], KTLB_LEAF_4K);
	array_access(&l1->base, entries, in.nr, hit);
	if (origins)
		list_misses(places, hit, in.nr, origins->of_base_page);

	if (l1->split) {
		if (!batch->split)
			split_batch(batch);
		for (size_t i = 0, n = batch->nr_base; i < in.nr; i++) {
			batch->base_pages[n].vpn = in.vpn[i];
			batch->base_pages[n].leaf = KTLB_LEAF_4K;
			batch->nr_base = n += !hit[i];
		}
		access_by_leaf(l1, &in, hit);
	}
	if (origins)
		list_misses(places, hit, in.nr, origins->of_page);

	for (size_t i = 0; i < in.nr; i++) {
		in.vpn[nr_missed] = in.vpn[i];
		nr_missed += !hit[i];
	}
	for (size_t i = 0; i < nr_missed; i++)
		page_describe(page_index_region(index, in.vpn[i]), in.vpn[i],
			      &batch->pages[batch->nr + i]);
	batch->nr += nr_missed;
	return unmapped;
}
