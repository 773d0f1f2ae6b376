// SPDX-License-Identifier: GPL-2.0
/* Estimates from samples, against a replay of all the accesses of a made-up program. */
#include <math.h>

#include "unit.h"

#define SCHEMES "base,anchor:512"
#define TICK 40
#define SAMPLES (200 * TICK)

/* Of 1000 accesses, @hot go to 8 MiB that the caches hold, and the rest to @cold_pages. */
struct program {
	u64 hot, cold_pages;
};

#define HOT_PAGES 2048
#define COLD_START (1ULL << 30)
#define COLD_COST 32

static uint64_t next_page(u64 *seed, struct program program, bool timed)
{
	u64 cold = (1000 - program.hot) * (timed ? COLD_COST : 1);

	if (random_below(seed, program.hot + cold) < program.hot)
		return random_below(seed, HOT_PAGES);
	return COLD_START + random_below(seed, program.cold_pages);
}

enum source {
	EXACT,
	COUNTED,
	TIMED,
	TIMED_RAW
};

static double relative_misses(struct program program, enum source source)
{
	const size_t total = source == EXACT ? 50 * SAMPLES : SAMPLES;
	uint64_t pages[TICK], ips[TICK] = { 0 };
	struct ktlb_event event = { KTLB_EVENT_ACCESSES, TICK, pages,
				    .ips = source == EXACT ? NULL : ips, .timed = source >= TIMED };
	struct ktlb_mapping mapping = { 0 };
	const struct ktlb_result *result;
	const struct ktlb_scheme_result *anchor;
	struct ktlb_replay *replay;
	struct ktlb_config config;
	struct ktlb_error error;
	double relative;
	u64 seed = 1;

	ktlb_config_init(&config);
	config.raw_samples = source == TIMED_RAW;
	add_extent(&mapping, 0, 1, HOT_PAGES);
	add_extent(&mapping, COLD_START, 2 * HOT_PAGES + 1, program.cold_pages);
	replay = new_replay(&config, SCHEMES, &mapping);
	for (size_t done = 0; done < total; done += TICK) {
		for (size_t i = 0; i < TICK; i++)
			pages[i] = next_page(&seed, program, event.timed);
		assert_int_equal(ktlb_replay_feed(replay, &event, &error), 0);
	}
	result = result_of(replay);
	anchor = &result->schemes[1];
	assert_int_equal(result->accesses, total);
	assert_int_equal(result->unmapped_accesses, 0);
	assert_in_range(anchor->l1_misses, 1, total);
	assert_int_equal(anchor->regular_hits + anchor->coalesced_hits + anchor->misses,
			 anchor->l1_misses);
	relative = anchor->relative_misses;
	ktlb_replay_free(replay);
	ktlb_mapping_free(&mapping);
	return relative;
}

static double points_off(struct program program, enum source source)
{
	return 100 * fabs(relative_misses(program, source) - relative_misses(program, EXACT));
}

static void test_uniform_accesses_are_estimated_without_bias(void **state)
{
	for (u64 pages = 1 << 19; pages <= 1 << 25; pages <<= 2) {
		assert_true(points_off((struct program){ 0, pages }, TIMED) < 5);
		assert_true(points_off((struct program){ 0, pages }, COUNTED) < 5);
	}
}

static void test_quick_accesses_get_their_weight_back(void **state)
{
	const struct program program = { 900, 1 << 22 };

	assert_true(points_off(program, TIMED_RAW) > 40);
	assert_true(points_off(program, TIMED) < points_off(program, TIMED_RAW) / 2);
}

static void test_counted_samples_are_not_weighted(void **state)
{
	assert_true(points_off((struct program){ 500, 1 << 22 }, COUNTED) < 5);
}

TESTS(TEST(uniform_accesses_are_estimated_without_bias), TEST(quick_accesses_get_their_weight_back),
      TEST(counted_samples_are_not_weighted))
