// SPDX-License-Identifier: GPL-2.0
/* The fast engine must give every counter that the plain model gives. */
#include <stdio.h>

#include "unit.h"

#define SEEDS 36
#define EVENTS 14
#define MAX_ACCESSES 3000

static const char *const names[] = {
	"base",
	"thp",
	"rmm",
	"segment",
	"colt",
	"cluster",
	"block:4",
	"block:64",
	"anchor:8",
	"anchor:2048",
	"anchor-static",
	"anchor-dynamic",
	"kalign:1+2+3",
	"kalign:3+9+10+12",
	"kalign",
	"kalign2",
	"kfit",
	"all-huge",
	"kspan",
	"kspan:rising+lru+serial",
	"kspan:modulo+widest",
};

struct trial {
	u64 seed, number;
	struct ktlb_range space;
	struct ktlb_mapping mapping;
	struct plain_map maps[2];
	size_t current;
	struct plain_map host; /* with no extents, paging is not nested */
	u64 host_base;
	struct ktlb_replay *replay;
	struct plain *plains[ARRAY_SIZE(names)];
	u64 accesses, unmapped, hot;
};

static struct plain_map map_of(const struct trial *trial)
{
	return trial->host.mapping.nr ?
		       plain_map_nested(&trial->mapping, &trial->host, trial->host_base) :
		       plain_map_new(&trial->mapping);
}

/* Covers the frames that random_mapping() gives to the pages near the guest's. */
static void make_host(struct trial *trial)
{
	u64 pages = trial->space.end + 4000;
	struct ktlb_mapping mapping = { 0 };
	struct ktlb_host host = KTLB_SIZED(host, .mapping = &mapping);
	struct ktlb_error error;

	trial->host_base = random_below(&trial->seed, 3) ? 1024 : 7;
	for (u64 first = 0; first <= 2 << 20; first += 1 << 20)
		random_mapping(&trial->seed, (struct ktlb_range){ first, first + pages }, &mapping);
	trial->host = plain_map_new(&mapping);
	host.base = trial->host_base << KTLB_PAGE_SHIFT;
	assert_int_equal(ktlb_replay_set_host(trial->replay, &host, &error), 0);
	ktlb_mapping_free(&mapping);
}

/* Half of the changes only fill holes, so that chunks grow under live entries. */
static void make_part(struct trial *trial, struct ktlb_range range, struct ktlb_mapping *part)
{
	bool falling = !random_below(&trial->seed, 3);
	struct plain_map map;
	struct ktlb_extent e = { .pfn = 0, .pages = 1, .perms = RW };

	if (random_below(&trial->seed, 2)) {
		random_mapping(&trial->seed, range, part);
		return;
	}
	map = plain_map_new(&trial->mapping);
	for (e.vpn = range.start; e.vpn < range.end; e.vpn++) {
		struct plain_page page = plain_page(&map, e.vpn);

		e.pfn = page.mapped ? page.pfn : falling && e.pfn ? e.pfn - 1 : e.pfn + 1;
		e.perms = page.mapped ? page.perms : e.perms;
		e.leaf = page.leaf;
		ktlb_mapping_append(part, &e);
	}
	plain_map_free(&map);
}

static void change_mapping(struct trial *trial)
{
	u64 start = trial->hot - ktlb_min(trial->hot, random_below(&trial->seed, 200));
	struct ktlb_range range = { start, start + 1 + random_below(&trial->seed, 300) };
	struct ktlb_range wide = { ktlb_floor(range.start, 9), ktlb_ceil(range.end, 9) };
	struct ktlb_mapping part = { 0 };
	struct ktlb_error error;

	range = random_below(&trial->seed, 3) ? range : wide;
	make_part(trial, range, &part);
	splice_mapping(&trial->mapping, range, &part);
	part.nr = 0;
	ktlb_mapping_slice(&trial->mapping, wide, &part);
	assert_int_equal(
		ktlb_replay_feed(trial->replay,
				 &(struct ktlb_event){ KTLB_EVENT_MAPPING, part.nr, .range = wide,
						       .extents = part.extents },
				 &error),
		0);
	ktlb_mapping_free(&part);

	trial->current ^= 1;
	trial->maps[trial->current] = map_of(trial);
	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		plain_remap(trial->plains[i], &trial->maps[trial->current], wide);
	plain_map_free(&trial->maps[!trial->current]);
}

static void access_pages(struct trial *trial)
{
	size_t nr =
		1 + random_below(&trial->seed, random_below(&trial->seed, 3) ? 200 : MAX_ACCESSES);
	u64 reach = 4ULL << random_below(&trial->seed, 11),
	    size = trial->space.end - trial->space.start;
	u64 instructions = trial->number % 3 ? random_below(&trial->seed, 2000) : 0;
	uint64_t pages[MAX_ACCESSES];

	if (!random_below(&trial->seed, 4))
		trial->hot = trial->space.start + random_below(&trial->seed, size);
	for (size_t i = 0; i < nr; i++) {
		u64 near = trial->hot + random_below(&trial->seed, reach);

		pages[i] = random_below(&trial->seed, 8) ?
				   near - ktlb_min(near, reach / 2) :
				   trial->space.start + random_below(&trial->seed, size);
		trial->unmapped += !plain_page(&trial->maps[trial->current], pages[i]).mapped;
	}
	trial->accesses += nr;
	feed_pages(trial->replay, pages, nr, instructions);
	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		plain_access(trial->plains[i], pages, nr, instructions);
}

static void compare(struct trial *trial)
{
	const struct ktlb_figures *result = figures_of(trial->replay);

	assert_int_equal(result->accesses, trial->accesses);
	assert_int_equal(result->unmapped_accesses, trial->unmapped);
	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		struct ktlb_scheme_figures want;

		assert_int_equal(plain_result(trial->plains[i], &want, true), 0);
		assert_same_counters(trial->number, result->schemes[i], &want);
	}
}

static void run_trial(u64 number, bool changes, bool nested)
{
	struct trial trial = { .seed = number, .number = number };
	struct ktlb_config config = random_config(&trial.seed);
	struct ktlb_error error;
	char list[512];

	trial.space.start =
		number % 2 && !nested ? (0x7f000ULL << 16) - random_below(&trial.seed, 4000) : 0;
	trial.space.end = trial.space.start + 200 + random_below(&trial.seed, 8000);
	trial.hot = trial.space.start;
	random_mapping(&trial.seed, trial.space, &trial.mapping);
	for (size_t i = 0, used = 0; i < ARRAY_SIZE(names); i++)
		used += snprintf(list + used, sizeof(list) - used, "%s%s", i ? "," : "", names[i]);
	trial.replay = ktlb_replay_new(&config, list, &error);
	assert_non_null(trial.replay);
	if (nested)
		make_host(&trial);
	assert_int_equal(ktlb_replay_set_mapping(trial.replay, &trial.mapping, &error), 0);
	trial.maps[0] = map_of(&trial);
	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		trial.plains[i] = plain_new(&config, names[i], &trial.maps[0]);
	for (int event = 0; event < EVENTS; event++) {
		access_pages(&trial);
		for (u64 n = changes ? random_below(&trial.seed, 3) : 0; n; n--)
			change_mapping(&trial);
	}
	compare(&trial);
	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		plain_free(trial.plains[i]);
	plain_map_free(&trial.maps[trial.current]);
	plain_map_free(&trial.host);
	ktlb_mapping_free(&trial.mapping);
	ktlb_replay_free(trial.replay);
}

static void test_fixed_mappings(void **state)
{
	for (u64 number = 0; number < seeds(SEEDS); number++)
		run_trial(number, false, false);
}

static void test_changing_mappings(void **state)
{
	for (u64 number = 0; number < seeds(SEEDS); number++)
		run_trial(1000000 + number, true, false);
}

static void test_nested_mappings(void **state)
{
	for (u64 number = 0; number < seeds(SEEDS) / 3; number++)
		run_trial(2000000 + number, true, true);
}

/* Long enough for several batches to be in flight, over the lazily made synthetic mapping. */
static void test_long_run_over_synth(void **state)
{
	static const char *const schemes[] = { "base", "cluster", "rmm", "kalign:4+7+10" };
	static uint64_t pages[60000];
	struct ktlb_mapping mapping = { 0 }, none = { 0 };
	struct ktlb_replay *replay;
	struct ktlb_config config;
	struct plain_map map;
	u64 seed = 1, base = 0x7f1234567;

	ktlb_config_init(&config);
	config.threads = 3;
	config.synth.kind = KTLB_MIXED;
	ktlb_synth_read(config.synth, (struct ktlb_range){ base - 4096, base + 300000 }, &mapping);
	map = plain_map_new(&mapping);
	for (size_t i = 0; i < ARRAY_SIZE(pages); i++)
		pages[i] = base + random_below(&seed, 200000);
	replay = new_replay(&config, "base,cluster,rmm,kalign:4+7+10", &none);
	feed_pages(replay, pages, ARRAY_SIZE(pages), 0);
	for (size_t i = 0; i < ARRAY_SIZE(schemes); i++) {
		struct plain *plain = plain_new(&config, schemes[i], &map);
		struct ktlb_scheme_figures want;

		plain_access(plain, pages, ARRAY_SIZE(pages), 0);
		assert_int_equal(plain_result(plain, &want, false), 0);
		assert_int_equal(result_of(replay)->schemes[i].misses, want.misses);
		assert_int_equal(result_of(replay)->schemes[i].cycles, want.cycles);
		plain_free(plain);
	}
	ktlb_replay_free(replay);
	plain_map_free(&map);
	ktlb_mapping_free(&mapping);
}

/* The page index has the run's length in both regions, and the change is far inside the second. */
static void test_a_falling_run_is_cut_from_another_region(void **state)
{
	struct ktlb_mapping mapping = { 0 };
	struct ktlb_replay *replay;
	struct ktlb_config config;

	ktlb_config_init(&config);
	for (u64 i = 0; i < 1024; i++)
		add_extent(&mapping, 1024 + i, 9000 - i, 1);
	replay = new_replay(&config, "kspan", &mapping);
	feed_pages(replay, (uint64_t[]){ 1030 }, 1, 0);
	assert_int_equal(figures_of(replay)->schemes[0]->coverage_pages, 1024);
	add_mapping(replay, 0, (struct ktlb_range){ 2000, 2001 }, &(struct ktlb_mapping){ 0 });
	feed_pages(replay, (uint64_t[]){ 1031 }, 1, 0);
	assert_int_equal(figures_of(replay)->schemes[0]->coverage_pages, 2000 - 1024);
	ktlb_replay_free(replay);
	ktlb_mapping_free(&mapping);
}

/* The second access to page 0 changes nothing among 4K pages, but keeps its huge page in L1. */
static void test_a_repeated_page_refreshes_its_huge_entry(void **state)
{
	struct ktlb_extent huge = { 0, 512, 1536, RW, KTLB_LEAF_2M };
	struct ktlb_replay *replay;
	struct ktlb_config config;

	ktlb_config_init(&config);
	config.l1_huge = (struct ktlb_geometry){ 2, 2 };
	replay = new_replay(&config, "thp", &(struct ktlb_mapping){ &huge, 1 });
	feed_pages(replay, (uint64_t[]){ 0, 513, 0, 1026, 3 }, 5, 0);
	assert_int_equal(figures_of(replay)->schemes[0]->l1_misses, 3);
	ktlb_replay_free(replay);
}

static void test_an_unmapped_page_that_stays_in_l1_is_counted(void **state)
{
	static const uint64_t mapped[400];
	struct ktlb_extent extent = { 0, 7, 1, RW };
	struct ktlb_replay *replay;
	struct ktlb_config config;

	ktlb_config_init(&config);
	replay = new_replay(&config, "base", &(struct ktlb_mapping){ &extent, 1 });
	for (int round = 0; round < 2; round++) {
		feed_pages(replay, (uint64_t[]){ 5 }, 1, 0);
		feed_pages(replay, mapped, ARRAY_SIZE(mapped), 0);
	}
	assert_int_equal(figures_of(replay)->unmapped_accesses, 2);
	ktlb_replay_free(replay);
}

TESTS(TEST(a_falling_run_is_cut_from_another_region),
      TEST(a_repeated_page_refreshes_its_huge_entry),
      TEST(an_unmapped_page_that_stays_in_l1_is_counted), TEST(fixed_mappings),
      TEST(changing_mappings), TEST(nested_mappings), TEST(long_run_over_synth))
