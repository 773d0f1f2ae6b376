// SPDX-License-Identifier: GPL-2.0
/* What a replay reports beyond its counters, on cases small enough to work out by hand. */
#include "unit.h"

static struct ktlb_replay *replay_of(const char *schemes)
{
	struct ktlb_replay *replay;
	struct ktlb_config config;
	struct ktlb_error error;

	ktlb_config_init(&config);
	replay = ktlb_replay_new(&config, schemes, &error);
	assert_non_null(replay);
	return replay;
}

/* Makes @pages pages from @vpn one chunk at @pfn, or with a @pfn of 0 unmaps them. */
static void map(struct ktlb_replay *replay, pid_t pid, u64 vpn, u64 pfn, u32 pages)
{
	struct ktlb_extent extent = { vpn, pfn, pages, RW };

	add_mapping(replay, pid, (struct ktlb_range){ vpn, vpn + pages },
		    &(struct ktlb_mapping){ &extent, pfn ? 1 : 0 });
}

static void touch(struct ktlb_replay *replay, pid_t pid, u64 vpn, size_t nr, u64 instructions)
{
	uint64_t pages[4096];

	for (size_t i = 0; i < nr; i++)
		pages[i] = vpn + i;
	add_event(replay,
		  (struct ktlb_stream_event){
			  .pid = pid, .nr = nr, .pages = pages, .instructions = instructions });
}

static void end(struct ktlb_replay *replay, pid_t pid)
{
	add_event(replay, (struct ktlb_stream_event){ .type = KTLB_EVENT_EXIT, .pid = pid });
}

static void test_the_peak_outlives_a_free(void **state)
{
	struct ktlb_replay *replay = replay_of("base,kalign");
	const struct ktlb_scheme_figures *base, *kalign;

	map(replay, 1, 16, 500, 16);
	map(replay, 1, 4096, 9000, 256);
	touch(replay, 1, 4096, 200, 0);
	/* An mremap: for a moment both places are mapped, but the program never runs on that. */
	map(replay, 1, 2048, 9000, 256);
	map(replay, 1, 4096, 0, 256);
	touch(replay, 1, 2048, 100, 0);
	map(replay, 1, 2048, 0, 256);
	touch(replay, 1, 16, 3, 0);
	end(replay, 1);

	base = figures_of(replay)->schemes[0];
	assert_int_equal(base->entries_needed, 16);
	assert_int_equal(base->coverage_pages, 3);
	assert_int_equal(base->peak_entries_needed, 272);
	assert_int_equal(base->peak_coverage_pages, 100);
	kalign = figures_of(replay)->schemes[1];
	assert_int_equal(kalign->k_mask, K(4));
	assert_int_equal(kalign->peak_k_mask, K(8));
	assert_int_equal(kalign->peak_entries_needed, 16 + 1);
	ktlb_replay_free(replay);
}

static void test_the_peak_outlives_a_long_churn(void **state)
{
	struct ktlb_replay *replay = replay_of("colt");

	map(replay, 1, 0, 1000, 800);
	touch(replay, 1, 0, 1, 0);
	map(replay, 1, 0, 0, 800);
	for (u64 i = 0; i < 6000; i++) {
		map(replay, 1, i % 50, 5000 + 2 * i, 1);
		touch(replay, 1, 0, 1, 0);
	}
	assert_int_equal(figures_of(replay)->schemes[0]->entries_needed, 50);
	assert_int_equal(figures_of(replay)->schemes[0]->peak_entries_needed, 100);
	ktlb_replay_free(replay);
}

static void test_a_reset_zeroes_the_counters_and_keeps_the_tlbs(void **state)
{
	struct ktlb_replay *replay = replay_of("base");
	const struct ktlb_figures *total;

	touch(replay, 1, 0, 300, 1000);
	touch(replay, 2, 0, 50, 1000);
	end(replay, 2);
	assert_int_equal(figures_of(replay)->base_misses, 350);
	ktlb_replay_reset_counters(replay);
	touch(replay, 1, 0, 310, 500);
	total = figures_of(replay);
	assert_int_equal(total->accesses, 660);
	assert_int_equal(total->counted_accesses, 310);
	assert_int_equal(total->base_misses, 10);
	assert_int_equal(total->schemes[0]->regular_hits, 300);
	assert_true(total->mpki == 20 && total->schemes[0]->cpi == (300 * 7 + 10 * 50) / 500.0);
	ktlb_replay_free(replay);
}

static void test_mean_coverage_is_in_pages(void **state)
{
	struct ktlb_replay *replay = replay_of("base");

	touch(replay, 1, 0, 100, 1 << 24);
	touch(replay, 1, 100, 200, 1 << 24);
	touch(replay, 2, 0, 7, 1 << 24);
	touch(replay, 3, 0, 9, 1);
	assert_true(figures_of(replay)->processes[0]->schemes[0]->mean_coverage_pages == 200);
	assert_true(figures_of(replay)->schemes[0]->mean_coverage_pages == 207);
	ktlb_replay_free(replay);
}

static void test_k_and_the_anchor_wait_for_their_intervals(void **state)
{
	struct ktlb_replay *replay = replay_of("kalign,anchor-dynamic");

	map(replay, 1, 0, 1024, 16);
	touch(replay, 1, 0, 1, 5000000000);
	touch(replay, 1, 0, 1, 0);
	map(replay, 1, 0, 1024, 256);
	touch(replay, 1, 0, 1, 1000000000 - 1);
	assert_int_equal(figures_of(replay)->schemes[1]->k_mask, K(4));
	touch(replay, 1, 0, 1, 1);
	assert_int_equal(figures_of(replay)->schemes[1]->k_mask, K(8));
	touch(replay, 1, 0, 1, 4000000000 - 1);
	assert_int_equal(figures_of(replay)->schemes[0]->k_mask, K(4));
	touch(replay, 1, 0, 1, 1);
	assert_int_equal(figures_of(replay)->schemes[0]->k_mask, K(8));
	assert_int_equal(figures_of(replay)->schemes[0]->k_changes, 1);
	ktlb_replay_free(replay);
}

static void test_a_shared_frame_counts_once(void **state)
{
	struct ktlb_replay *replay = replay_of("base");

	map(replay, 1, 0, 1000, 100);
	map(replay, 2, 5000, 1050, 100);
	assert_int_equal(figures_of(replay)->mapped_pages, 200);
	assert_int_equal(figures_of(replay)->distinct_pages, 150);
	end(replay, 1);
	assert_int_equal(figures_of(replay)->distinct_pages, 100);
	end(replay, 2);
	assert_int_equal(figures_of(replay)->distinct_pages, 150);
	ktlb_replay_free(replay);
}

static void test_many_exited_processes_keep_their_totals(void **state)
{
	struct ktlb_replay *replay = replay_of("base");
	const struct ktlb_figures *total;
	u64 listed = 0;

	for (int i = 0; i < 5000; i++) {
		touch(replay, 7, 0, i == 4321 ? 40 : 1, 0);
		end(replay, 7);
	}
	total = figures_of(replay);
	assert_int_equal(total->nr_summed, 5000);
	assert_int_equal(total->base_misses, 5039);
	assert_int_equal(total->processes[0]->base_misses, 40);
	for (size_t i = 0; i < total->nr_processes; i++)
		listed += total->processes[i]->base_misses;
	assert_true(listed == 5039 && total->nr_processes < 4096);
	ktlb_replay_free(replay);
}

static void note_ip(void *context, const struct ktlb_miss *miss)
{
	*(u64 *)context = *(u64 *)context * 10 + miss->ip;
}

static void test_each_miss_is_reported_with_its_instruction(void **state)
{
	static const uint64_t pages[] = { 8, 8, 9, 8, 600, 9, 16 }, ips[] = { 1, 2, 3, 4, 5, 6, 7 };
	static const u32 weights[] = { 1, 1, 1, 1, 1, 1, 1 };
	static const struct {
		const char *scheme;
		u64 missed;
	} cases[] = { { "base", 1357 }, { "colt", 157 } };
	struct ktlb_error error;

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct ktlb_replay *replay = replay_of("colt");
		u64 missed = 0;

		assert_int_equal(ktlb_replay_report_misses(replay, "thp", note_ip, &missed, &error),
				 -EINVAL);
		assert_int_equal(ktlb_replay_report_misses(replay, cases[i].scheme, note_ip,
							   &missed, &error),
				 0);
		map(replay, 1, 0, 1000, 32);
		add_event(replay, (struct ktlb_stream_event){ .pid = 1,
							      .nr = ARRAY_SIZE(pages),
							      .pages = pages,
							      .ips = ips,
							      .weights = weights });
		assert_int_equal(missed, cases[i].missed);
		ktlb_replay_free(replay);
	}
}

static void test_a_huge_page_follows_the_base_page_size(void **state)
{
	struct ktlb_extent huge = { 2048, 8192, 4096, RW, .leaf = 11 };
	struct ktlb_stream_event start =
		KTLB_SIZED(start, .type = KTLB_EVENT_START, .pid = 1, .page_shift = 14);
	struct ktlb_replay *replay = replay_of("thp");
	struct ktlb_error error;

	add_event(replay, start);
	add_mapping(replay, 1, KTLB_WHOLE_SPACE, &(struct ktlb_mapping){ &huge, 1 });
	touch(replay, 1, 2048, 4096, 0);
	assert_int_equal(figures_of(replay)->schemes[0]->misses, 2);
	assert_int_equal(figures_of(replay)->schemes[0]->entries_needed, 2);
	assert_int_equal(ktlb_survey_paging(figures_of(replay)->survey)->page_shift, 14);
	start.pid = 2;
	start.page_shift = 12;
	assert_int_equal(ktlb_replay_add(replay, &start, &error), -EINVAL);
	ktlb_replay_free(replay);
}

static void test_a_64k_block_needs_an_aligned_frame(void **state)
{
	struct ktlb_mapping mapping = { 0 };

	add_extent(&mapping, 10, 1034, 40); /* pages 16 to 47 make two blocks */
	add_extent(&mapping, 64, 2049, 64);
	assert_int_equal(ktlb_mapping_shape(&mapping, KTLB_WHOLE_SPACE).block_pages, 32);
	ktlb_mapping_free(&mapping);
}

static void test_events_of_other_releases(void **state)
{
	struct {
		struct ktlb_stream_event event;
		u64 later;
	} newer = { { .size = sizeof(newer), .instructions = 5 } };
	struct ktlb_stream_event older = { .size = offsetof(struct ktlb_stream_event, range),
					   .instructions = 2 };
	struct ktlb_replay *replay = replay_of("base");
	struct ktlb_error error;

	assert_int_equal(ktlb_replay_add(replay, &older, &error), 0);
	assert_int_equal(ktlb_replay_add(replay, &newer.event, &error), 0);
	newer.later = 1;
	assert_int_equal(ktlb_replay_add(replay, &newer.event, &error), -E2BIG);
	assert_int_equal(figures_of(replay)->instructions, 7);
	ktlb_replay_free(replay);
}

static void test_the_presets(void **state)
{
	struct ktlb_config config;
	struct ktlb_error error;

	ktlb_config_init(&config);
	assert_int_equal(ktlb_config_set_cpu(&config, "sapphire-rapids", &error), 0);
	assert_true(config.l1.entries == 96 && config.l1.ways == 6 && config.l2.entries == 2048);
}

TESTS(TEST(the_peak_outlives_a_free), TEST(the_peak_outlives_a_long_churn),
      TEST(a_reset_zeroes_the_counters_and_keeps_the_tlbs), TEST(mean_coverage_is_in_pages),
      TEST(k_and_the_anchor_wait_for_their_intervals), TEST(a_shared_frame_counts_once),
      TEST(many_exited_processes_keep_their_totals),
      TEST(each_miss_is_reported_with_its_instruction),
      TEST(a_huge_page_follows_the_base_page_size), TEST(a_64k_block_needs_an_aligned_frame),
      TEST(events_of_other_releases), TEST(the_presets))
