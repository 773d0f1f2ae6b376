// SPDX-License-Identifier: GPL-2.0
#include "tlb/array.h"
#include "tlb/warmer.h"

#define DRAWS_A_SAMPLE 32
/* More than this would only replace the entries of the first ones. */
#define MAX_OWED (16 * TLB_BLOCK)
/* A neighbour further off than this many pages is taken to be in another object. */
#define MAX_GAP 4096

void warmer_add(struct warmer *warmer, const uint64_t *pages, size_t nr)
{
	for (size_t i = 0; i < nr; i++)
		warmer->recent[warmer->seen++ % WARMER_SAMPLES] = pages[i];
	warmer->owed = ktlb_min(warmer->owed + nr * DRAWS_A_SAMPLE, MAX_OWED);
}

static u64 random_below(struct warmer *warmer, u64 limit)
{
	warmer->random = warmer->random * 6364136223846793005ULL + 1442695040888963407ULL;
	return (warmer->random >> 32) * limit >> 32;
}

static int by_value(const void *a, const void *b)
{
	return (*(const u64 *)a > *(const u64 *)b) - (*(const u64 *)a < *(const u64 *)b);
}

static u64 draw_page(struct warmer *warmer, size_t nr)
{
	size_t i = random_below(warmer, nr);
	u64 page = warmer->sorted[i];
	u64 below = i ? page - warmer->sorted[i - 1] : UINT64_MAX;
	u64 above = i + 1 < nr ? warmer->sorted[i + 1] - page : UINT64_MAX;

	if (!below || !above)
		return page;
	below = below > MAX_GAP ? 0 : below;
	above = above > MAX_GAP ? 0 : above;
	return page - below + random_below(warmer, below + above + 1);
}

size_t warmer_draw(struct warmer *warmer, struct page_index *index, uint64_t *pages)
{
	size_t nr = ktlb_min(warmer->seen, WARMER_SAMPLES), kept = 0;

	if (warmer->owed < TLB_BLOCK)
		return 0;
	warmer->owed -= TLB_BLOCK;
	if (warmer->seen != warmer->sorted_at) {
		memcpy(warmer->sorted, warmer->recent, nr * sizeof(*warmer->sorted));
		qsort(warmer->sorted, nr, sizeof(*warmer->sorted), by_value);
		warmer->sorted_at = warmer->seen;
	}
	for (size_t i = 0; i < TLB_BLOCK; i++) {
		pages[kept] = draw_page(warmer, nr);
		kept += region_maps(page_index_region(index, pages[kept]), pages[kept]);
	}
	return kept;
}
