// SPDX-License-Identifier: GPL-2.0
/* The module's core in user space: the shadow's size, and the time to build aligned entries. */
#include "bench.h"
#include "core/shadow.h"

#define PAPER_PAGES (18ULL << 18)
#define BATCH 2048
#define ROUNDS 5

/* Chunks of one size, put in 2M at a time in a random order, as faults would bring them. */
static double bytes_a_page(u32 chunk_pages)
{
	struct ktlb_extent part[HUGE_PAGES];
	struct ktlb_shadow shadow = { 0 };
	struct ktlb_status status;
	u64 seed = 1;

	for (int step = 0; step < 4000; step++) {
		u64 start = random_below(&seed, 1024) * HUGE_PAGES;
		size_t nr = 0;

		for (u64 vpn = start; vpn < start + HUGE_PAGES; vpn += chunk_pages)
			part[nr++] = (struct ktlb_extent){ vpn, 3 * vpn + step % 2, chunk_pages,
							   KTLB_PERM_R };
		must(!ktlb_shadow_replace(&shadow, (struct ktlb_range){ start, start + HUGE_PAGES },
					  (struct ktlb_extents){ part, nr }));
	}
	ktlb_shadow_status(&shadow, &status);
	ktlb_shadow_clear(&shadow);
	return (double)status.shadow_bytes / (double)status.mapped_pages;
}

/* The shadow holds the entries run-length coded, so this also writes every one of them out. */
static double build_ms(struct ktlb_shadow *shadow, u32 k_mask)
{
	static struct ktlb_aligned entries[BATCH];
	double times[ROUNDS];

	for (size_t i = 0; i < ROUNDS; i++) {
		struct ktlb_range range = KTLB_WHOLE_SPACE;
		u64 total = 0;

		ktlb_shadow_set_k(shadow, 0);
		times[i] = now_seconds();
		ktlb_shadow_set_k(shadow, k_mask);
		while (range.start < range.end)
			total += ktlb_shadow_aligned(shadow, &range, entries, BATCH);
		times[i] = now_seconds() - times[i];
		must(total && total == shadow->aligned_entries);
	}
	return median(times, ROUNDS) * 1e3;
}

int main(void)
{
	struct ktlb_mapping mapping = { 0 };
	struct ktlb_shadow shadow = { 0 };

	figure("bytes_64", bytes_a_page(64));
	figure("bytes_1", bytes_a_page(1));
	must(!ktlb_synth_read((struct ktlb_synth){ KTLB_MIXED, 1 },
			      (struct ktlb_range){ 0, PAPER_PAGES }, &mapping));
	must(!ktlb_shadow_replace(&shadow, KTLB_WHOLE_SPACE, ktlb_extents_of(&mapping)));
	figure("{4}", build_ms(&shadow, 0x10));
	figure("{4..9}", build_ms(&shadow, 0x3f0));
	figure("{3,4}", build_ms(&shadow, 0x18));
	figure("{5,6}", build_ms(&shadow, 0x60));
	figure("{8,9}", build_ms(&shadow, 0x300));
	ktlb_shadow_clear(&shadow);
	ktlb_mapping_free(&mapping);
	return 0;
}
