// SPDX-License-Identifier: GPL-2.0
/* Several configurations in one replay, and synthetic hosts. */
#include "unit.h"

#define SCHEMES "thp,rmm,cluster,anchor-static,anchor-dynamic,kalign,kalign2,kfit,kspan,all-huge"
#define VARIANTS 14
#define ACCESSES 3000

/* Each variant differs from the one before it in one setting, so they share some L2s. */
static void vary(struct ktlb_config *config, int number)
{
	unsigned int *const numbers[] = { &config->knobs.psi, &config->ranges, &config->miss_cycles,
					  &config->probe_cycles };

	if (number < 4)
		*numbers[number] = *numbers[number] % 3 + 1;
	config->knobs.theta_milli = number == 4 ? 200 : config->knobs.theta_milli;
	config->l2.entries *= number == 5 ? 2 : 1;
	config->cluster = number == 6 ? (struct ktlb_geometry){ 6, 2 } : config->cluster;
	config->cluster_regular =
		number == 7 ? (struct ktlb_geometry){ 4, 2 } : config->cluster_regular;
	config->k_interval = number == 8 ? 1 : config->k_interval;
	config->anchor_interval = number == 9 ? 1 : config->anchor_interval;
	config->radix_walk |= number == 10;
	config->walk_caches[2] = number == 11 ? 0 : config->walk_caches[2];
	config->parallel_walk |= number == 12;
}

static void play(struct ktlb_replay *replay, u64 seed)
{
	for (int step = 0; step < 12; step++) {
		pid_t pid = 1 + step % 2;
		struct ktlb_range range = { 0, 512 + 512 * random_below(&seed, 8) };
		struct ktlb_mapping mapping = { 0 };
		uint64_t pages[ACCESSES];

		random_mapping(&seed, range, &mapping);
		add_mapping(replay, pid, range, &mapping);
		ktlb_mapping_free(&mapping);
		for (size_t i = 0; i < ACCESSES; i++)
			pages[i] = random_below(&seed, 4096);
		add_event(replay, (struct ktlb_stream_event){ .pid = pid,
							      .nr = ACCESSES,
							      .pages = pages,
							      .instructions = 1000 });
		if (step == 6)
			add_event(replay, (struct ktlb_stream_event){ .type = KTLB_EVENT_EXIT,
								      .pid = pid });
	}
}

static void test_each_variant_equals_its_own_replay(void **state)
{
	for (u64 seed = 0; seed < seeds(3); seed++) {
		struct ktlb_config configs[VARIANTS];
		const struct ktlb_figures *all;
		struct ktlb_replay *replay;
		struct ktlb_error error;

		ktlb_config_init(&configs[0]);
		configs[0].l2 = (struct ktlb_geometry){ 64, 4 };
		configs[0].k_interval = configs[0].anchor_interval = 2500;
		replay = ktlb_replay_new(&configs[0], SCHEMES, &error);
		for (int i = 1; i < VARIANTS; i++) {
			configs[i] = configs[i - 1];
			vary(&configs[i], i - 1);
			assert_int_equal(
				ktlb_replay_add_variant(replay, &configs[i], SCHEMES, &error), 0);
		}
		play(replay, seed);
		all = figures_of(replay);
		assert_int_equal(all->nr_variants, VARIANTS);
		/* Variants 7 and 8 have given cluster smaller arrays. */
		for (int i = 7; i <= 8; i++)
			assert_true(all->variants[i]->schemes[2]->misses >
				    all->variants[i - 1]->schemes[2]->misses);
		for (int i = 0; i < VARIANTS; i++) {
			struct ktlb_replay *alone = ktlb_replay_new(&configs[i], SCHEMES, &error);
			const struct ktlb_figures *want, *got = all->variants[i];

			play(alone, seed);
			want = figures_of(alone);
			assert_int_equal(got->base_misses, want->base_misses);
			assert_int_equal(got->nr_processes, 3);
			for (size_t s = 0; s < want->nr_schemes; s++) {
				assert_same_counters(seed, got->schemes[s], want->schemes[s]);
				assert_same_counters(seed, got->processes[0]->schemes[s],
						     want->processes[0]->schemes[s]);
			}
			ktlb_replay_free(alone);
		}
		assert_int_equal(ktlb_replay_add_variant(replay, &configs[0], SCHEMES, &error),
				 -EBUSY);
		ktlb_replay_free(replay);
	}
}

static void test_another_l1_needs_another_replay(void **state)
{
	struct ktlb_replay *replay;
	struct ktlb_config config;
	struct ktlb_error error;

	ktlb_config_init(&config);
	replay = ktlb_replay_new(&config, "base", &error);
	config.l1.entries *= 2;
	assert_int_equal(ktlb_replay_add_variant(replay, &config, "base", &error), -EXDEV);
	ktlb_replay_free(replay);
}

/* The lazily made pair must equal the same two mappings written out. */
static void test_a_synthetic_guest_on_a_synthetic_host(void **state)
{
	static const char schemes[] = "base,thp,rmm,cluster,block:4,kalign:3+6";
	struct ktlb_host hosts[2] = { KTLB_SIZED(hosts[0], .synth = { KTLB_MEDIUM, 5 }),
				      KTLB_SIZED(hosts[0]) };
	struct ktlb_mapping guest = { 0 }, host = { 0 };
	struct ktlb_replay *replays[2];
	uint64_t pages[ACCESSES];
	struct ktlb_config config;
	struct ktlb_error error;
	u64 seed = 1;

	ktlb_config_init(&config);
	config.radix_walk = true;
	config.synth.kind = KTLB_MIXED;
	ktlb_synth_read(config.synth, (struct ktlb_range){ 0, 80000 }, &guest);
	for (size_t i = 0; i < guest.nr; i++) {
		u64 first = ktlb_floor(guest.extents[i].pfn, 9);

		if (host.nr)
			first = ktlb_max(first, ktlb_extent_end(&host.extents[host.nr - 1]));
		ktlb_synth_read(
			hosts[0].synth,
			(struct ktlb_range){
				first,
				ktlb_ceil(guest.extents[i].pfn + guest.extents[i].pages, 9) },
			&host);
	}
	hosts[1].mapping = &host;
	for (size_t i = 0; i < ACCESSES; i++)
		pages[i] = 60000 + random_below(&seed, 12000);
	for (int i = 0; i < 2; i++) {
		replays[i] = ktlb_replay_new(&config, schemes, &error);
		assert_int_equal(ktlb_replay_set_host(replays[i], &hosts[i], &error), 0);
		assert_int_equal(ktlb_replay_set_mapping(replays[i], &guest, &error), 0);
		feed_pages(replays[i], pages, ACCESSES, 0);
		config.synth.kind = KTLB_SYNTH_NONE;
	}
	for (size_t s = 0; s < 6; s++) {
		assert_int_equal(figures_of(replays[0])->schemes[s]->misses,
				 figures_of(replays[1])->schemes[s]->misses);
		assert_int_equal(figures_of(replays[0])->schemes[s]->cycles,
				 figures_of(replays[1])->schemes[s]->cycles);
	}
	assert_int_equal(figures_of(replays[0])->unmapped_accesses, 0);
	ktlb_replay_free(replays[0]);
	ktlb_replay_free(replays[1]);
	ktlb_mapping_free(&guest);
	ktlb_mapping_free(&host);
}

static void test_a_cold_nested_walk_reads_24_entries(void **state)
{
	struct ktlb_extent guest = { 5, 9, 1, RW }, frame = { 9, 77, 1, RW };
	struct ktlb_host host = KTLB_SIZED(host, .mapping = &(struct ktlb_mapping){ &frame, 1 });
	struct ktlb_replay *replay;
	struct ktlb_config config;
	struct ktlb_error error;

	ktlb_config_init(&config);
	config.radix_walk = true;
	replay = ktlb_replay_new(&config, "thp,all-huge", &error);
	assert_int_equal(ktlb_replay_set_host(replay, &host, &error), 0);
	add_mapping(replay, 0, KTLB_WHOLE_SPACE, &(struct ktlb_mapping){ &guest, 1 });
	feed_pages(replay, (uint64_t[]){ 5 }, 1, 0);
	assert_int_equal(figures_of(replay)->schemes[0]->walk_references, 24);
	assert_int_equal(figures_of(replay)->schemes[0]->cycles, 24 * 12);
	assert_int_equal(figures_of(replay)->schemes[1]->walk_references, 15);
	ktlb_replay_free(replay);
}

TESTS(TEST(each_variant_equals_its_own_replay), TEST(another_l1_needs_another_replay),
      TEST(a_synthetic_guest_on_a_synthetic_host), TEST(a_cold_nested_walk_reads_24_entries))
