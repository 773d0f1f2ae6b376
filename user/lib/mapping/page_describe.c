// SPDX-License-Identifier: GPL-2.0
/* What the page index says of the pages that have missed in L1. */
#include "mapping/page_index.h"

#define MAX_PAGES 512

static inline unsigned int count_bits(unsigned int byte)
{
	return (byte * 0x08040201U >> 3 & 0x11111111U) * 0x11111111U >> 28;
}

/* The pages of the group at @group that @run would map into the 8 frames from @frames. */
static inline unsigned int pages_mapped_into(const struct run *run, u64 group, u64 frames)
{
	u64 shift = (frames - run->delta - group + 8) % (1ULL << FRAME_BITS);

	return 0xffU << ktlb_min(shift, 16) >> 8 & 0xff;
}

static inline unsigned int cluster_of(struct group group, const struct run *runs,
				      const struct run *run, u64 vpn)
{
	u64 first = ktlb_floor(vpn, 3), frames = ktlb_floor(vpn + run->delta, 3);
	const struct run *other = runs + group.first_run;
	unsigned int cluster = 0;

	if (!(group.starts & (group.starts - 1)))
		return pages_mapped_into(run, first, frames) & group.mapped;
	for (unsigned int starts = group.starts; starts; starts &= starts - 1, other++) {
		unsigned int later = starts & (starts - 1);
		unsigned int pages = ((later & -later) - (starts & -starts)) & group.mapped;

		cluster |= pages_mapped_into(other, first, frames) & pages &
			   -(unsigned int)(other->perms == run->perms);
	}
	return cluster;
}

/* Among lone pages, working it out takes longer than all the rest of a description. */
static inline unsigned int remembered_cluster(struct group group, const struct run *runs,
					      struct run *run, u64 vpn)
{
	unsigned int cluster = run->lone_cluster;

	if (cluster)
		return cluster;
	cluster = cluster_of(group, runs, run, vpn);
	if (run->end - run->start == 1)
		run->lone_cluster = cluster;
	return cluster;
}

/* The first loop has no branch that is hard to predict, so its loads overlap. */
bool page_index_describe(struct page_index *index, const u64 *vpns, size_t nr, struct page *out)
{
	struct {
		struct run *runs;
		struct group group;
		u16 run;
		u8 leaf;
	} found[MAX_PAGES];
	bool all_mapped = true;

	for (size_t i = 0; i < nr; i++) {
		const struct region *region = page_index_find(index, vpns[i]);
		struct group group = region->groups[vpns[i] / 8 % REGION_GROUPS];

		found[i].runs = region->runs;
		found[i].group = group;
		found[i].run =
			group.first_run + count_bits(group.starts & ((2U << vpns[i] % 8) - 1)) - 1;
		found[i].leaf = region_is_huge(region) ? index->huge_order : 0;
		/* NOLINTNEXTLINE(performance-no-int-to-ptr): an empty region has no runs to point
		 * into */
		__builtin_prefetch(
			(void *)((uintptr_t)region->runs + found[i].run * sizeof(struct run)));
	}
	for (size_t i = 0; i < nr; i++) {
		struct run *run;
		u64 vpn = vpns[i];

		if (!(found[i].group.mapped >> vpn % 8 & 1)) {
			out[i] = (struct page){ vpn, vpn, vpn + 1,
						.reach = highest_boundary(vpn, vpn) };
			all_mapped = false;
			continue;
		}
		run = &found[i].runs[found[i].run];
		out[i] = (struct page){
			.vpn = vpn,
			.start = run->start,
			.end = run->end,
			.leaf = found[i].leaf,
			.reach = highest_boundary(run->start, vpn),
			.cluster = remembered_cluster(found[i].group, found[i].runs, run, vpn),
			.pfn_low = vpn + run->delta,
			.marks = run->marks,
		};
	}
	return all_mapped;
}
