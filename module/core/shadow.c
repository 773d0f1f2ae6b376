// SPDX-License-Identifier: GPL-2.0
#include "shadow.h"

/* An update this small allocates no scratch memory. */
#define FEW_EXTENTS 20

/* Stores @old with @walked in place of its part in @range, and returns the count. */
static size_t overlay(struct ktlb_extents old, struct ktlb_range range, struct ktlb_extents walked,
		      struct ktlb_extent *out)
{
	size_t nr = 0;

	for (size_t i = 0; i < old.nr; i++) {
		struct ktlb_extent e = old.at[i];

		if (!ktlb_extent_clip(&e, 0, range.start))
			break;
		ktlb_extent_append(out, &nr, &e);
	}
	for (size_t i = 0; i < walked.nr; i++)
		ktlb_extent_append(out, &nr, &walked.at[i]);
	for (size_t i = ktlb_extents_search(old, range.end); i < old.nr; i++) {
		struct ktlb_extent e = old.at[i];

		ktlb_extent_clip(&e, range.end, KTLB_VPN_END);
		ktlb_extent_append(out, &nr, &e);
	}
	return nr;
}

static u64 count_pages(struct ktlb_extents list)
{
	u64 pages = 0;

	for (size_t i = 0; i < list.nr; i++)
		pages += list.at[i].pages;
	return pages;
}

static int commit(struct ktlb_shadow *shadow, struct ktlb_range range, struct ktlb_extents old,
		  struct ktlb_extents new)
{
	struct ktlb_diff diff = { 0 };
	bool invalidates = false;
	int err;

	err = ktlb_histogram_reserve(&shadow->hist, new.nr, count_pages(new));
	if (!err)
		err = ktlb_store_splice(&shadow->store, range, new);
	if (err)
		return err;

	ktlb_histogram_add_chunks(&shadow->hist, old, -1);
	ktlb_histogram_add_chunks(&shadow->hist, new, 1);
	if (shadow->k_mask) {
		shadow->aligned_entries += ktlb_aligned_total(new, shadow->k_mask) -
					   ktlb_aligned_total(old, shadow->k_mask);
		shadow->entries_rewritten += ktlb_aligned_rewritten(old, new, shadow->k_mask);
	}
	while (!invalidates && ktlb_diff_next(old, new, &diff))
		invalidates = diff.was_mapped;
	shadow->shootdowns += invalidates;
	shadow->generation++;
	if (shadow->observer)
		shadow->observer(shadow->context, old, new);
	return 0;
}

int ktlb_shadow_replace(struct ktlb_shadow *shadow, struct ktlb_range range,
			struct ktlb_extents walked)
{
	struct ktlb_range wide = range;
	struct ktlb_extents old, new;
	struct ktlb_extent few[FEW_EXTENTS], *scratch;
	size_t bytes;
	int err = 0;

	if (range.start >= range.end)
		return 0;
	ktlb_store_widen(&shadow->store, &wide);
	old.nr = ktlb_store_copy(&shadow->store, wide, NULL, (size_t)-1);
	if (!old.nr && !walked.nr)
		return 0;

	/* The range may cut one old extent in two. */
	bytes = (2 * old.nr + walked.nr + 1) * sizeof(*scratch);
	scratch = bytes <= sizeof(few) ? few : ktlb_core_alloc(bytes);
	if (!scratch)
		return -ENOMEM;
	ktlb_store_copy(&shadow->store, wide, scratch, old.nr);
	old.at = scratch;
	new.at = scratch + old.nr;
	new.nr = overlay(old, range, walked, scratch + old.nr);
	if (old.nr != new.nr || memcmp(old.at, new.at, old.nr * sizeof(*scratch)) != 0)
		err = commit(shadow, wide, old, new);
	if (scratch != few)
		ktlb_core_free(scratch, bytes);
	return err;
}

void ktlb_shadow_set_k(struct ktlb_shadow *shadow, u32 k_mask)
{
	struct ktlb_extents list;

	if (k_mask == shadow->k_mask)
		return;
	shadow->k_mask = k_mask;
	shadow->aligned_entries = 0;
	for (u64 vpn = 0; (list = ktlb_store_seek(&shadow->store, vpn)).nr;) {
		shadow->aligned_entries += ktlb_aligned_total(list, k_mask);
		vpn = ktlb_extent_end(&list.at[list.nr - 1]);
	}
	shadow->entries_rewritten += shadow->aligned_entries;
	shadow->shootdowns++;
	shadow->generation++;
}

size_t ktlb_shadow_aligned(const struct ktlb_shadow *shadow, struct ktlb_range *range,
			   struct ktlb_aligned *out, size_t room)
{
	size_t nr = 0;

	while (range->start < range->end && nr < room) {
		struct ktlb_extents list = ktlb_store_seek(&shadow->store, range->start);

		if (!list.nr)
			range->start = range->end;
		ktlb_for_each_chunk(chunk, list) {
			/* The node's last chunk may go on in the next node. */
			struct ktlb_range whole = { chunk.end - 1, chunk.end - 1 };

			if (chunk.last == list.nr)
				ktlb_store_widen(&shadow->store, &whole);
			range->start = ktlb_min(ktlb_max(range->start, chunk.start), range->end);
			nr += ktlb_aligned_fill(&range->start, range->end,
						ktlb_max(chunk.end, whole.end), shadow->k_mask,
						out + nr, room - nr);
			if (nr == room)
				break;
		}
	}
	return nr;
}

void ktlb_shadow_status(const struct ktlb_shadow *shadow, struct ktlb_status *status)
{
	*status = (struct ktlb_status){
		.generation = shadow->generation,
		.mapped_pages = shadow->hist.pages,
		.chunks = shadow->hist.chunks,
		.aligned_entries = shadow->aligned_entries,
		.entries_rewritten = shadow->entries_rewritten,
		.shootdowns = shadow->shootdowns,
		.shadow_bytes = ktlb_store_bytes(&shadow->store) +
				shadow->hist.capacity * sizeof(struct ktlb_bin),
		.k_mask = shadow->k_mask,
	};
}

void ktlb_shadow_clear(struct ktlb_shadow *shadow)
{
	ktlb_store_destroy(&shadow->store);
	ktlb_histogram_destroy(&shadow->hist);
	shadow->k_mask = 0;
	shadow->aligned_entries = 0;
	shadow->generation++;
}
