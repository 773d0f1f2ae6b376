// SPDX-License-Identifier: GPL-2.0
#include "mapping/mapping.h"

int ktlb_mapping_append(struct ktlb_mapping *mapping, const struct ktlb_extent *extent)
{
	if (ktlb_reserve(mapping->extents, mapping->capacity, mapping->nr + 1))
		return -ENOMEM;
	ktlb_extent_append(mapping->extents, &mapping->nr, extent);
	return 0;
}

int mapping_append_part(struct ktlb_mapping *mapping, struct ktlb_extent e, struct ktlb_range range)
{
	/* Part of a PUD leaf keeps its size if it is whole PMDs, whose order is half of its own. */
	unsigned int whole = e.leaf >= KTLB_LEAF_1G ? e.leaf / 2 : e.leaf;
	u64 cuts[4];

	if (!ktlb_extent_clip(&e, range.start, range.end))
		return 0;
	if (!e.leaf)
		return ktlb_mapping_append(mapping, &e);
	cuts[0] = e.vpn;
	cuts[3] = ktlb_extent_end(&e);
	cuts[1] = ktlb_min(ktlb_ceil(e.vpn, whole), cuts[3]);
	cuts[2] = ktlb_max(ktlb_floor(cuts[3], whole), cuts[1]);
	for (int i = 0; i < 3; i++) {
		struct ktlb_extent part = e;

		part.leaf = i == 1 ? e.leaf : 0;
		if (ktlb_extent_clip(&part, cuts[i], cuts[i + 1]) &&
		    ktlb_mapping_append(mapping, &part))
			return -ENOMEM;
	}
	return 0;
}

struct ktlb_extents mapping_window(const struct ktlb_mapping *mapping, struct ktlb_range range)
{
	struct ktlb_extents all = ktlb_extents_of(mapping);
	size_t first = ktlb_extents_search(all, range.start),
	       last = ktlb_extents_search(all, range.end);

	last += last < all.nr && all.at[last].vpn < range.end;
	return first < last ? (struct ktlb_extents){ all.at + first, last - first } :
			      (struct ktlb_extents){ 0 };
}

int ktlb_mapping_slice(const struct ktlb_mapping *from, struct ktlb_range range,
		       struct ktlb_mapping *to)
{
	struct ktlb_extents list = mapping_window(from, range);

	for (size_t i = 0; i < list.nr; i++) {
		if (mapping_append_part(to, list.at[i], range))
			return -ENOMEM;
	}
	return 0;
}

int mapping_from_store(const struct ktlb_store *store, struct ktlb_range range,
		       struct ktlb_mapping *mapping)
{
	size_t nr = ktlb_store_copy(store, range, NULL, SIZE_MAX);

	if (ktlb_reserve(mapping->extents, mapping->capacity, nr))
		return -ENOMEM;
	mapping->nr = ktlb_store_copy(store, range, mapping->extents, nr);
	return 0;
}

void ktlb_mapping_free(struct ktlb_mapping *mapping)
{
	if (!mapping)
		return;
	free(mapping->extents);
	*mapping = (struct ktlb_mapping){ 0 };
}

const char *extent_fault_in(const struct ktlb_paging *paging, const struct ktlb_extent *e)
{
	const u64 end = 1ULL << (64 - paging->page_shift);

	if (!e->pages || e->vpn > end - e->pages || e->pfn > end - e->pages)
		return "the extent is out of range: keep addresses and frames within 64 bits";
	if (e->perms > 7 || e->leaf != paging_model_leaf(paging, e->leaf))
		return "the permissions or the page size are unknown: export the mapping again";
	if (e->leaf && (e->vpn | e->pfn | e->pages) % (1ULL << paging->huge_order))
		return "huge pages must be whole and aligned: make vaddr, pfn and pages multiples of a huge page (512 pages of 4K), or write the base page size";
	return NULL;
}

struct ktlb_shape ktlb_mapping_shape_paged(const struct ktlb_mapping *mapping,
					   struct ktlb_range range,
					   const struct ktlb_paging *paging)
{
	const unsigned int block = paging->contiguous_order;
	struct ktlb_extents list = mapping_window(mapping, range);
	struct ktlb_shape shape = { 0 };

	for (size_t i = 0; i < list.nr; i++) {
		struct ktlb_extent e = list.at[i];
		u64 first, end;

		if (!ktlb_extent_clip(&e, range.start, range.end))
			continue;
		first = ktlb_ceil(e.vpn, block);
		end = ktlb_floor(ktlb_extent_end(&e), block);
		shape.pages += e.pages;
		shape.chunks += !i || !ktlb_extent_same_chunk(&list.at[i - 1], &list.at[i]);
		shape.huge_pages += e.leaf ? e.pages : 0;
		if (first < end && (e.pfn - e.vpn) % (1 << block) == 0)
			shape.block_pages += end - first;
	}
	return shape;
}

struct ktlb_shape ktlb_mapping_shape(const struct ktlb_mapping *mapping, struct ktlb_range range)
{
	return ktlb_mapping_shape_paged(mapping, range, ktlb_paging_here());
}

const char *ktlb_perms_name(unsigned int perms)
{
	static const char names[][4] = { "---", "r--", "-w-", "rw-", "--x", "r-x", "-wx", "rwx" };

	return names[perms & 7];
}
