// SPDX-License-Identifier: GPL-2.0
/* kfit's K against a search of every subset. */
#include "unit.h"

/* Steps from entry to entry, by the plain model's fill rule. */
static u64 entries_with(const struct plain_map *map, u32 k_mask, u64 give_up)
{
	const struct plain_rule rule = { KFIT, .k_mask = k_mask, .sets = 128 };
	u64 entries = 0, v = 0;

	for (size_t i = 0; i < map->mapping.nr; i++) {
		const struct ktlb_extent *e = &map->mapping.extents[i];

		for (v = ktlb_max(v, e->vpn); v < e->vpn + e->pages && entries <= give_up;
		     entries++) {
			struct plain_entry entry = plain_fill(&rule, map, v);

			v = entry.first + entry.span;
		}
	}
	return entries;
}

static void check_mapping(struct ktlb_mapping *mapping, unsigned int psi)
{
	struct plain_map map = plain_map_new(mapping);
	struct ktlb_error error;
	struct ktlb_survey *survey = ktlb_survey_new(mapping, &error);
	u64 least = UINT64_MAX;
	u32 best = 0, k_mask;
	uint64_t entries;

	assert_int_equal(ktlb_survey_needs(survey, "kfit", (struct ktlb_knobs){ 900, psi },
					   &entries, &k_mask, &error),
			 0);
	for (unsigned int members = 0; members <= psi; members++) {
		for (u32 mask = 0; mask < 1 << 17; mask += 2) {
			u64 count = __builtin_popcount(mask) == (int)members ?
					    entries_with(&map, mask, entries) :
					    UINT64_MAX;

			best = count < least ? mask : best;
			least = ktlb_min(least, count);
		}
	}
	assert_int_equal(k_mask, best);
	assert_int_equal(entries, least);
	ktlb_survey_free(survey);
	plain_map_free(&map);
}

static void test_random_mappings(void **state)
{
	for (u64 number = 0; number < 24; number++) {
		u64 seed = number, start = (number << 13) + 65536 - random_below(&seed, 1500);
		struct ktlb_mapping mapping = { 0 };

		random_mapping(&seed,
			       (struct ktlb_range){ start, start + (number % 4 == 3 ? 600 : 5000) },
			       &mapping);
		check_mapping(&mapping, 1 + number % 4);
	}
}

static void test_synthetic_mappings(void **state)
{
	for (enum ktlb_synth_kind kind = KTLB_SMALL; kind <= KTLB_MIXED; kind++) {
		struct ktlb_mapping mapping = { 0 };

		ktlb_synth_read((struct ktlb_synth){ kind, 1 },
				(struct ktlb_range){ 0, kind == KTLB_SMALL ? 1000 : 6000 },
				&mapping);
		check_mapping(&mapping, 4);
	}
}

static void test_one_vast_chunk_with_eight_members(void **state)
{
	struct ktlb_mapping mapping = { 0 };

	add_extent(&mapping, 1, 1, 200000);
	check_mapping(&mapping, 8);
}

TESTS(TEST(random_mappings), TEST(synthetic_mappings), TEST(one_vast_chunk_with_eight_members))
