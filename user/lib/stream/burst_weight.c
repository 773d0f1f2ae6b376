// SPDX-License-Identifier: GPL-2.0
#include "util/util.h"

/* A burst stands for the time of this many instructions that touch no new page. */
#define SPAN (1 << 24)
/* A new page is likely to miss the caches too. So many instructions take as long as a DRAM read. */
#define PAGE_COST 400
/* A burst that is very short must not outweigh the others. */
#define MAX_WEIGHT 1024
#define SEEN_PAGES 4096

uint32_t ktlb_burst_weight(const struct ktlb_stream_event *burst)
{
	u64 cost = burst->instructions;
	u32 seen[SEEN_PAGES] = { 0 };

	for (size_t i = 0; i < burst->nr; i++) {
		u32 *slot = &seen[burst->pages[i] % SEEN_PAGES],
		    tag = burst->pages[i] / SEEN_PAGES + 1;

		cost += *slot != tag && i >= burst->nr_warming ? PAGE_COST : 0;
		*slot = tag;
	}
	cost = ktlb_min(ktlb_max(cost, SPAN / MAX_WEIGHT), SPAN);
	return (SPAN + cost / 2) / cost;
}
