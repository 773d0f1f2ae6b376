// SPDX-License-Identifier: GPL-2.0
/* The core that the module runs: any sequence of range updates must equal a build from nothing. */
#include "core/dirty.h"
#include "mapping/mapping.h"
#include "unit.h"

#define SPACE 12000

static void assert_same_extents(const struct ktlb_shadow *shadow, const struct ktlb_mapping *want)
{
	struct ktlb_mapping got = { 0 };

	assert_int_equal(mapping_from_store(&shadow->store, KTLB_WHOLE_SPACE, &got), 0);
	assert_int_equal(got.nr, want->nr);
	assert_memory_equal(got.extents, want->extents, got.nr * sizeof(*got.extents));
	ktlb_mapping_free(&got);
}

/* Each page's aligned entry, as its class above its contiguity; 0 for none. */
static void plain_entries(const struct ktlb_mapping *mapping, u32 k_mask, u32 *entries)
{
	struct plain_map map = plain_map_new(mapping);

	for (u64 v = 0; v < SPACE; v++) {
		struct plain_page page = plain_page(&map, v);

		entries[v] = 0;
		for (u32 k = 1; k <= 16 && page.mapped; k++) {
			if (k_mask & K(k) && v % K(k) == 0)
				entries[v] = k << 20 | ktlb_min(page.chunk.end - v, K(k));
		}
	}
	plain_map_free(&map);
}

static void assert_same_entries(const struct ktlb_shadow *shadow, const u32 *want)
{
	static u32 got[SPACE];
	struct ktlb_range range = KTLB_WHOLE_SPACE;
	struct ktlb_aligned some[5];
	u64 total = 0;

	memset(got, 0, sizeof(got));
	while (range.start < range.end) {
		size_t nr = ktlb_shadow_aligned(shadow, &range, some, ARRAY_SIZE(some));

		for (size_t i = 0; i < nr; i++)
			got[some[i].vpn] = some[i].k << 20 | some[i].contiguity;
		total += nr;
	}
	assert_memory_equal(got, want, sizeof(got));
	assert_int_equal(shadow->aligned_entries, total);
}

static void assert_as_if_fresh(struct ktlb_shadow *shadow, const struct ktlb_mapping *mapping)
{
	struct plain_map map = plain_map_new(mapping);
	struct ktlb_shadow fresh = { 0 };

	assert_int_equal(ktlb_shadow_replace(&fresh, KTLB_WHOLE_SPACE, ktlb_extents_of(mapping)),
			 0);
	assert_same_extents(shadow, mapping);
	assert_int_equal(shadow->hist.pages, fresh.hist.pages);
	assert_int_equal(shadow->hist.chunks, fresh.hist.chunks);
	assert_int_equal(shadow->hist.nr, fresh.hist.nr);
	assert_memory_equal(shadow->hist.bins, fresh.hist.bins,
			    fresh.hist.nr * sizeof(*fresh.hist.bins));
	assert_int_equal(ktlb_kset_choose(&shadow->hist, 900, 4), plain_algorithm_3(&map, 900, 4));
	ktlb_shadow_clear(&fresh);
	plain_map_free(&map);
}

static void run_updates(u64 seed)
{
	static u32 before[SPACE], after[SPACE];
	struct ktlb_mapping mapping = { 0 }, part = { 0 };
	struct ktlb_shadow shadow = { 0 };

	for (int step = 0; step < 60; step++) {
		u64 start = random_below(&seed, SPACE), rewritten;
		struct ktlb_range range = {
			start,
			ktlb_min(start + 1 + random_below(&seed, 2 << random_below(&seed, 13)),
				 SPACE)
		};

		if (step % 10 == 0)
			ktlb_shadow_set_k(&shadow, random_below(&seed, 1 << 12) &
							   random_below(&seed, 1 << 13) & ~1U);
		plain_entries(&mapping, shadow.k_mask, before);
		part.nr = 0;
		if (random_below(&seed, 6))
			random_mapping(&seed, range, &part);
		for (size_t i = 0; i < part.nr; i++)
			part.extents[i].leaf =
				0; /* a walk never cuts a leaf, and these ranges would */
		splice_mapping(&mapping, range, &part);
		rewritten = shadow.entries_rewritten;
		assert_int_equal(ktlb_shadow_replace(&shadow, range, ktlb_extents_of(&part)), 0);

		assert_as_if_fresh(&shadow, &mapping);
		plain_entries(&mapping, shadow.k_mask, after);
		assert_same_entries(&shadow, after);
		for (size_t v = 0; v < SPACE; v++)
			rewritten += before[v] != after[v];
		assert_int_equal(shadow.entries_rewritten, rewritten);
	}
	ktlb_shadow_clear(&shadow);
	ktlb_mapping_free(&mapping);
	ktlb_mapping_free(&part);
}

static void test_updates_equal_a_fresh_build(void **state)
{
	for (u64 seed = 0; seed < 30; seed++)
		run_updates(seed);
}

static void test_updates_of_whole_tables_with_leaves(void **state)
{
	struct ktlb_mapping mapping = { 0 }, part = { 0 };
	struct ktlb_shadow shadow = { 0 };
	u64 seed = 1;

	for (int step = 0; step < 1000; step++) {
		u64 start = random_below(&seed, 40) * HUGE_PAGES;
		struct ktlb_range range = { start,
					    start + (1 + random_below(&seed, 6)) * HUGE_PAGES };

		part.nr = 0;
		random_mapping(&seed, range, &part);
		splice_mapping(&mapping, range, &part);
		assert_int_equal(ktlb_shadow_replace(&shadow, range, ktlb_extents_of(&part)), 0);
		assert_as_if_fresh(&shadow, &mapping);
	}
	ktlb_shadow_clear(&shadow);
	ktlb_mapping_free(&mapping);
	ktlb_mapping_free(&part);
}

static void replace_one(struct ktlb_shadow *shadow, u64 vpn, u64 pfn, u32 pages)
{
	struct ktlb_extent e = { vpn, pfn, pages, RW };

	assert_int_equal(ktlb_shadow_replace(shadow, (struct ktlb_range){ vpn, vpn + pages },
					     (struct ktlb_extents){ &e, 1 }),
			 0);
}

static void test_only_lost_translations_are_shot_down(void **state)
{
	struct ktlb_shadow shadow = { 0 };

	replace_one(&shadow, 0, 100, 16);
	replace_one(&shadow, 16, 116, 16);
	replace_one(&shadow, 4, 104, 4);
	assert_int_equal(shadow.shootdowns, 0);
	assert_int_equal(shadow.hist.chunks, 1);
	replace_one(&shadow, 4, 900, 4);
	assert_int_equal(shadow.shootdowns, 1);
	assert_int_equal(shadow.hist.chunks, 3);
	ktlb_shadow_clear(&shadow);
}

static void test_dirty_ranges_forget_nothing(void **state)
{
	static struct ktlb_dirty dirty;
	u64 seed = 1, added[1000];

	for (size_t n = 0; n < ARRAY_SIZE(added); n++) {
		added[n] = random_below(&seed, 1 << 30);
		ktlb_dirty_add(&dirty, added[n], added[n] + 1);
	}
	assert_int_equal(dirty.nr, KTLB_DIRTY_SLOTS);
	for (size_t n = 0; n < ARRAY_SIZE(added); n++) {
		size_t holders = 0;

		for (size_t i = 0; i < dirty.nr; i++)
			holders += dirty.at[i].start <= added[n] && added[n] < dirty.at[i].end;
		assert_int_equal(holders, 1);
	}
}

TESTS(TEST(updates_equal_a_fresh_build), TEST(updates_of_whole_tables_with_leaves),
      TEST(only_lost_translations_are_shot_down), TEST(dirty_ranges_forget_nothing))
