// SPDX-License-Identifier: GPL-2.0
/* The replay of bursts: their intervals, the recent ones, and the drift between them. */
#include <math.h>

#include "common/evidence.h"
#include "unit.h"

#define SHORT_BURST_WEIGHT 1024

/* A burst whose first ten pages warm the TLBs, and which then meets @misses new pages. */
static void add_burst(struct ktlb_replay *replay, pid_t pid, u64 number, size_t misses)
{
	uint64_t pages[100];

	for (size_t i = 0; i < 20 + misses; i++)
		pages[i] = (number * 100 + (i < 20 ? i % 10 : i)) * 129;
	add_event(replay, (struct ktlb_stream_event){ .pid = pid,
						      .time_ns = number,
						      .nr = 20 + misses,
						      .pages = pages,
						      .instructions = 1000,
						      .burst = true,
						      .nr_warming = 10 });
}

static void test_bursts_give_intervals_and_recent_figures(void **state)
{
	static const size_t misses[] = { 10, 20, 30, 20, 20, 10, 30, 20, 20, 20 };
	const struct ktlb_figures *figures;
	struct ktlb_replay *replay;
	struct ktlb_config config;
	struct ktlb_error error;

	ktlb_config_init(&config);
	replay = ktlb_replay_new(&config, "base", &error);
	for (size_t i = 0; i < ARRAY_SIZE(misses); i++)
		add_burst(replay, 1 + (i == 9), i, misses[i]);
	figures = figures_of(replay);
	assert_true(figures->nr_bursts == 10 && figures->accesses == 300ULL * SHORT_BURST_WEIGHT &&
		    figures->mpki == 20);
	/* The sample's variance is 400 / 9, and t for nine degrees of freedom is 1.833. */
	assert_true(fabs(figures->mpki_error - hypot(1.833 * sqrt(400.0 / 9 / 10), 0.03 * 20)) <
		    0.01);
	assert_true(fabs(figures->schemes[0]->cpi_error - figures->mpki_error * 50 / 1000) < 1e-9);
	assert_true(figures->schemes[0]->relative_misses_error == 0);
	assert_true(isnan(figures->processes[1]->mpki_error));

	figures = ktlb_replay_recent(replay, 1, 5, &error);
	assert_true(figures->nr_bursts == 4 && figures->base_misses == 80ULL * SHORT_BURST_WEIGHT);
	assert_int_equal(ktlb_replay_recent(replay, 0, 5, &error)->nr_bursts, 5);
	ktlb_replay_reset_counters(replay);
	assert_int_equal(ktlb_replay_recent(replay, 0, 0, &error)->nr_bursts, 0);
	assert_int_equal(figures_of(replay)->nr_bursts, 0);
	ktlb_replay_free(replay);
}

/* Bursts of random pages from a window that moves on by @step pages after each. */
static struct ktlb_replay *replay_window(u64 window, u64 step)
{
	struct ktlb_replay *replay;
	struct ktlb_config config;
	struct ktlb_error error;
	uint64_t pages[800];

	ktlb_config_init(&config);
	replay = ktlb_replay_new(&config, "base,colt,kspan", &error);
	srand48(1);
	for (u64 burst = 0; burst < 100; burst++) {
		/* The bursts grow, as they do while the engine has less and less to translate. */
		size_t nr = 8 * (burst + 1);

		for (size_t i = 0; i < nr; i++)
			pages[i] = burst * step + lrand48() % window;
		add_event(replay, (struct ktlb_stream_event){ .nr = nr,
							      .pages = pages,
							      .instructions = 10 * nr,
							      .burst = true,
							      .nr_warming = nr / 2 });
	}
	return replay;
}

static void test_drift_widens_intervals_and_withholds_kspan(void **state)
{
	for (u64 step = 0; step <= 128; step += 128) {
		struct ktlb_replay *replay = replay_window(step ? 2048 : 65536, step);
		const struct ktlb_figures *figures = figures_of(replay);
		struct evidence evidence = evidence_of(&(struct ktlb_stream_info){ 0 }, figures);
		struct ktlb_scheme_figures colt = evidence_withhold(&evidence, figures->schemes[1]),
					   kspan = evidence_withhold(&evidence,
								     figures->schemes[2]);

		/* In eight bursts, half of the moving window is new. */
		assert_true(fabs(figures->drift - (step ? 0.5 : 0)) < (step ? 0.03 : 0.01));
		assert_int_equal(figures->mpki_error > 0.15 * figures->mpki, step > 0);
		assert_false(isnan(colt.relative_misses));
		assert_int_equal(isnan(kspan.relative_misses) && isnan(kspan.mpki), step > 0);
		assert_int_equal(strstr(evidence.note, "working set moves") != NULL, step > 0);
		ktlb_replay_reset_counters(replay);
		assert_true(figures_of(replay)->drift == 0);
		ktlb_replay_free(replay);
	}
}

TESTS(TEST(bursts_give_intervals_and_recent_figures),
      TEST(drift_widens_intervals_and_withholds_kspan))
