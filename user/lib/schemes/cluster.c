// SPDX-License-Identifier: GPL-2.0
/*
 * The clustered TLB. A cluster is the pages of a group of 8 that share their permissions and
 * their pfn >> 3. It is filled, into an array of its own, when it has two pages or more.
 */
#include "tlb/scheme.h"

static inline struct entry cluster_entry(const struct rule *rule, const struct page *page)
{
	bool several = page->cluster & (page->cluster - 1);

	return entry_if(several & !page->leaf, group_entry(page->vpn, page->cluster),
			regular_entry(page->vpn, page->leaf));
}

DEFINE_RULE(cluster)

/* The clusters met so far in one group. A cluster of one page takes an entry too. */
struct tally {
	u64 group, seen[8], entries;
	unsigned int nr;
};

/* Counts the clusters of @e's pages [start, end), which lie in one group. */
static void tally_part(struct tally *tally, const struct ktlb_extent *e, u64 start, u64 end)
{
	u64 delta = e->pfn - e->vpn;

	if (start >> 3 != tally->group)
		tally->nr = 0;
	tally->group = start >> 3;
	for (u64 frames = (start + delta) >> 3; frames <= (end - 1 + delta) >> 3; frames++) {
		u64 cluster = frames << 3 | e->perms;
		bool known = false;

		for (unsigned int i = 0; i < tally->nr; i++)
			known |= tally->seen[i] == cluster;
		if (!known) {
			tally->seen[tally->nr++] = cluster;
			tally->entries++;
		}
	}
}

static u64 cluster_needed(const struct basis *basis, unsigned int argument, u32 k_mask)
{
	struct tally tally = { 0 };

	for (size_t i = 0; i < basis->extents.nr; i++) {
		const struct ktlb_extent *e = &basis->extents.at[i];
		u64 end = ktlb_extent_end(e), head_end = ktlb_min(ktlb_ceil(e->vpn, 3), end);
		u64 tail = ktlb_max(ktlb_floor(end, 3), head_end);

		if (e->leaf) {
			tally.entries += e->pages >> KTLB_LEAF_2M;
			continue;
		}
		if (e->vpn < head_end)
			tally_part(&tally, e, e->vpn, head_end);
		tally.entries += (tail - head_end) / 8 * ((e->pfn - e->vpn) % 8 ? 2 : 1);
		if (tail < end)
			tally_part(&tally, e, tail, end);
	}
	return tally.entries;
}

const struct scheme scheme_cluster = {
	.name = "cluster",
	.entries = cluster_entries,
	.needed = cluster_needed,
	.split_l2 = true,
};
