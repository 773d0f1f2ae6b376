// SPDX-License-Identifier: GPL-2.0
/*
 * The clustered TLB. A cluster is the pages of a group of 8 that share their permissions and
 * their pfn >> 3. It is filled, into an array of its own, when it has two pages or more.
 */
#include "schemes/schemes.h"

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
		u64 cluster = (frames << 3) % (1ULL << FRAME_BITS) | e->perms;
		bool known = false;

		for (unsigned int i = 0; i < tally->nr; i++)
			known |= tally->seen[i] == cluster;
		if (!known) {
			tally->seen[tally->nr++] = cluster;
			tally->entries++;
		}
	}
}

static u64 cluster_needed(const struct mapping_facts *facts, unsigned int argument, u32 k_mask)
{
	struct tally tally = { 0 };

	for (size_t i = 0; i < facts->extents.nr; i++) {
		const struct ktlb_extent *e = &facts->extents.at[i];
		u64 end = ktlb_extent_end(e), head_end = ktlb_min(ktlb_ceil(e->vpn, 3), end);
		u64 tail = ktlb_max(ktlb_floor(end, 3), head_end);

		if (extent_is_huge(e)) {
			tally.entries += e->pages >> facts->census->huge_order;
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

/* The paper gives 768 entries 6-way and 320 entries 5-way for 1024 entries 8-way. */
static void cluster_geometry(const struct ktlb_config *config, struct ktlb_geometry *regular,
			     struct ktlb_geometry *clusters)
{
	unsigned int ways = ktlb_max(1, config->l2.ways * 3 / 4);

	*regular = config->cluster_regular;
	*clusters = config->cluster;
	if (!regular->entries)
		*regular =
			(struct ktlb_geometry){ config->l2.entries / config->l2.ways * ways, ways };
	if (!clusters->entries)
		*clusters = (struct ktlb_geometry){ ktlb_max(1, config->l2.entries / 16) * 5, 5 };
}

const struct scheme scheme_cluster = {
	.name = "cluster",
	.entries = cluster_entries,
	.needed = cluster_needed,
	.split = cluster_geometry,
};
