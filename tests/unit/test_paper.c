// SPDX-License-Identifier: GPL-2.0
/* The paper's examples, and Algorithm 3 at its edges. */
#include "core/shadow.h"
#include "unit.h"

/* The paper's page table has chunks of 2, 3 and 6 pages, at VPN 0, 4 and 8. */
static struct ktlb_mapping paper_mapping(void)
{
	struct ktlb_mapping mapping = { 0 };

	add_extent(&mapping, 0, 100, 2);
	add_extent(&mapping, 4, 200, 3);
	add_extent(&mapping, 8, 300, 6);
	add_extent(&mapping, 14, 400, 1);
	return mapping;
}

static void test_vpn_8_has_contiguity_6(void **state)
{
	const struct ktlb_aligned want[] = { { 0, 3, 2 },  { 4, 2, 3 },	 { 6, 1, 1 }, { 8, 3, 6 },
					     { 10, 1, 2 }, { 12, 2, 2 }, { 14, 1, 1 } };
	struct ktlb_mapping mapping = paper_mapping();
	struct ktlb_range all = KTLB_WHOLE_SPACE;
	struct ktlb_shadow shadow = { 0 };
	struct ktlb_aligned got[16];

	assert_int_equal(ktlb_shadow_replace(&shadow, all, ktlb_extents_of(&mapping)), 0);
	ktlb_shadow_set_k(&shadow, K(1) | K(2) | K(3));
	assert_int_equal(ktlb_shadow_aligned(&shadow, &all, got, ARRAY_SIZE(got)),
			 ARRAY_SIZE(want));
	assert_memory_equal(got, want, sizeof(want));
	ktlb_shadow_clear(&shadow);
	ktlb_mapping_free(&mapping);
}

static void test_vpn_13_fills_that_entry(void **state)
{
	struct ktlb_mapping mapping = paper_mapping();
	const struct ktlb_scheme_result *got;
	struct ktlb_replay *replay;
	struct ktlb_config config;

	ktlb_config_init(&config);
	replay = new_replay(&config, "kalign:1+2+3", &mapping);
	feed_pages(replay, (uint64_t[]){ 13 }, 1, 0);
	assert_int_equal(result_of(replay)->schemes->coverage_pages, 6);
	/* The paper's ">=" would let VPN 14 hit as well. */
	feed_pages(replay, (uint64_t[]){ 8, 9, 10, 11, 12, 14 }, 6, 0);
	got = result_of(replay)->schemes;
	assert_int_equal(got->first_probe_hits, 5);
	assert_int_equal(got->misses, 2);
	assert_int_equal(got->cycles, 5 * 8 + 2 * (50 + 2 * 7));
	ktlb_replay_free(replay);
	ktlb_mapping_free(&mapping);
}

static u32 choose(const struct ktlb_bin *bins, size_t nr, unsigned int theta_milli,
		  unsigned int psi)
{
	struct ktlb_error error;
	struct ktlb_survey *survey = ktlb_survey_from_bins(bins, nr, &error);
	u32 k_mask = ktlb_survey_summary(survey, (struct ktlb_knobs){ theta_milli, psi }).k_mask;

	ktlb_survey_free(survey);
	return k_mask;
}

static void test_chunks_of_16_and_128_give_4_and_7(void **state)
{
	const struct ktlb_bin bins[] = { { 1, 100000 }, { 16, 300 }, { 128, 40 }, { 300, 2 } };

	assert_int_equal(choose(bins, ARRAY_SIZE(bins), 900, 4), K(4) | K(7));
}

static void test_algorithm_3_at_its_edges(void **state)
{
	const struct ktlb_bin tenth[] = { { 10, 90 }, { 100, 1 } },
			      tie[] = { { 16, 4 }, { 64, 1 } };
	const struct ktlb_bin vast[] = { { 16, 1ULL << 46 }, { 1ULL << 51, 1 } };

	assert_int_equal(choose(tenth, 2, 899, 4), K(4));
	assert_int_equal(choose(tenth, 2, 900, 4), K(4) | K(7));
	assert_int_equal(choose(tenth, 2, 1000, 8), K(4) | K(7));
	assert_int_equal(choose(tie, 2, 1000, 1), K(6));
	assert_int_equal(choose(vast, 2, 666, 4), K(11));
	assert_int_equal(choose(vast, 2, 667, 4), K(4) | K(11));
	assert_int_equal(choose(&(struct ktlb_bin){ 1, 5 }, 1, 900, 4), 0);
}

static void test_knobs_parse_exactly(void **state)
{
	static const char *const bad[] = { "",	   "0", "1.001", "0.0005",	"-0.5",
					   "0.9x", ".", "1e-1",	 "4294967296.5" };
	unsigned int value;

	assert_int_equal(ktlb_theta_parse("0.95\n", &value), 0);
	assert_int_equal(value, 950);
	assert_int_equal(ktlb_theta_parse("1", &value), 0);
	assert_int_equal(value, 1000);
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++) {
		assert_int_equal(ktlb_theta_parse(bad[i], &value), -EINVAL);
		assert_int_equal(ktlb_psi_parse(bad[i], &value), -EINVAL);
	}
}

TESTS(TEST(vpn_8_has_contiguity_6), TEST(vpn_13_fills_that_entry),
      TEST(chunks_of_16_and_128_give_4_and_7), TEST(algorithm_3_at_its_edges),
      TEST(knobs_parse_exactly))
