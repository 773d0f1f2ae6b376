// SPDX-License-Identifier: GPL-2.0
/* The advisor on made-up processes, held to the replay that the rest of ktlb uses. */
#include <math.h>

#include "advice/software.h"
#include "tests/unit/unit.h"

#define SLOT 512ULL
#define MIB (1ULL << 20)
#define HOT (1000 * SLOT)
#define COLD (2000 * SLOT)

static struct ktlb_error error;

static u64 draw(u64 limit)
{
	static u64 state = 1;

	state = state * 6364136223846793005ULL + 1442695040888963407ULL;
	return (state >> 33) % limit;
}

static struct ktlb_advisor *new_advisor(const char *cpu)
{
	struct ktlb_config config;

	ktlb_config_init(&config);
	assert_int_equal(ktlb_config_set_cpu(&config, cpu, &error), 0);
	return ktlb_advisor_new(&config, KTLB_RECORDED, &error);
}

#define SEND(advisor, kind, ...)                                                                \
	assert_int_equal(                                                                       \
		ktlb_advisor_add(advisor,                                                       \
				 &(struct ktlb_stream_event){ sizeof(struct ktlb_stream_event), \
							      KTLB_EVENT_##kind, __VA_ARGS__ }, \
				 &error),                                                       \
		0)

/* Frames that are off every boundary, so that no CPU coalesces them. */
static void map_small(struct ktlb_advisor *advisor, pid_t pid, u64 vpn, u32 pages)
{
	struct ktlb_extent extent = { vpn, vpn + 1, pages, RW };

	SEND(advisor, MAPPING, pid, .range = { vpn, vpn + pages }, .extents = &extent, .nr = 1);
}

static void read_randomly(struct ktlb_advisor *advisor, pid_t pid, u64 vpn, u64 pages, size_t nr)
{
	uint64_t at[1000];

	for (size_t done = 0; done < nr; done += ARRAY_SIZE(at)) {
		for (size_t i = 0; i < ARRAY_SIZE(at); i++)
			at[i] = vpn + draw(pages);
		SEND(advisor, ACCESSES, pid, .pages = at, .nr = ARRAY_SIZE(at),
		     .instructions = 4000);
	}
}

static const struct ktlb_advice *finish(struct ktlb_advisor *advisor, u64 budget)
{
	const struct ktlb_advice *advice = ktlb_advisor_finish(advisor, budget, &error);

	assert_non_null(advice);
	return advice;
}

static void assert_near(double got, double want, double margin)
{
	if (!(fabs(got - want) <= margin))
		fail_msg("%g is not within %g of %g", got, margin, want);
}

/* Most accesses stream through 256 slots. One in eight is to a random page of 16 others. */
static uint64_t *hot_and_cold(size_t nr)
{
	uint64_t *pages = calloc(nr, sizeof(*pages));

	for (size_t i = 0; i < nr; i++)
		pages[i] = i % 8 ? COLD + i / 128 % (256 * SLOT) : HOT + draw(16 * SLOT);
	return pages;
}

static struct ktlb_advisor *advise_on(const char *cpu, const uint64_t *pages, size_t nr)
{
	struct ktlb_advisor *advisor = new_advisor(cpu);

	map_small(advisor, 0, HOT, 16 * SLOT);
	map_small(advisor, 0, COLD, 256 * SLOT);
	SEND(advisor, ACCESSES, .pages = pages, .nr = nr, .instructions = 3 * nr);
	return advisor;
}

/* The misses of @scheme when the first @slots of the hot table are mapped by leaves of @leaf. */
static double replayed(const char *cpu, const char *scheme, const uint64_t *pages, size_t nr,
		       u64 slots, u8 leaf)
{
	struct ktlb_extent first = { HOT, 0, slots * SLOT, RW, leaf };
	struct ktlb_mapping mapping = { 0 };
	const struct ktlb_figures *figures;
	struct ktlb_replay *replay;
	struct ktlb_config config;
	u64 misses;

	ktlb_config_init(&config);
	ktlb_config_set_cpu(&config, cpu, &error);
	if (slots)
		ktlb_mapping_append(&mapping, &first);
	if (slots < 16)
		add_extent(&mapping, HOT + slots * SLOT, HOT + 1, (16 - slots) * SLOT);
	add_extent(&mapping, COLD, COLD + 1, 256 * SLOT);
	replay = new_replay(&config, scheme, &mapping);
	feed_pages(replay, pages, nr, 0);
	figures = figures_of(replay);
	misses = figures->schemes[figures->nr_schemes - 1]->misses;
	ktlb_replay_free(replay);
	ktlb_mapping_free(&mapping);
	return (double)misses;
}

static void test_it_picks_what_misses_and_not_what_is_used_most(void **state)
{
	const size_t nr = 400000;
	uint64_t *pages = hot_and_cold(nr);
	struct ktlb_advisor *advisor = advise_on("paper", pages, nr);
	const struct ktlb_advice *advice = finish(advisor, 0);
	double now = replayed("paper", "thp", pages, nr, 0, 0);

	assert_true(advice->worthwhile);
	assert_int_equal(advice->misses, now);
	assert_near(advice->mpki, now / 1200, 1e-9);
	assert_int_equal(advice->regions[0]->range.start, HOT);
	assert_int_equal(advice->regions[0]->range.end, HOT + 16 * SLOT);
	assert_int_equal(advice->regions[0]->added_bytes, 0);
	assert_near(advice->regions[0]->misses_saved, (double)advice->regions[0]->misses, 20);
	assert_near(advice->relative_least, replayed("paper", "all-huge", pages, nr, 0, 0) / now,
		    0.001);
	assert_null(advice->folio_curve);
	ktlb_advisor_free(advisor);
	free(pages);
}

/* Making half the table huge saves over half its misses, since the rest gets the entries. */
static void test_a_budget_stops_it_and_the_saving_is_that_of_a_replay(void **state)
{
	const size_t nr = 400000;
	uint64_t *pages = hot_and_cold(nr);
	struct ktlb_advisor *advisor = advise_on("neoverse-v2", pages, nr);
	const struct ktlb_advice *advice = finish(advisor, 17 * MIB);
	double now = (double)advice->misses;
	size_t point = 0;

	assert_int_equal(advice->bytes, 16 * MIB);
	assert_int_equal(advice->nr_regions, 1);
	assert_near(advice->relative_after, replayed("neoverse-v2", "thp", pages, nr, 8, 9) / now,
		    0.005);
	assert_true(advice->relative_after < 0.45);
	while (advice->curve[point].bytes != advice->bytes)
		point++;
	assert_near(advice->curve[point].relative_misses, advice->relative_after, 0);
	assert_near(advice->folio_curve[point].relative_misses,
		    replayed("neoverse-v2", "block:16", pages, nr, 8, 0) / now, 0.005);
	assert_int_equal(advice->folio_bytes, 65536);
	ktlb_advisor_free(advisor);
	free(pages);
}

static void test_a_long_stream_is_thinned_without_bias(void **state)
{
	struct ktlb_advisor *advisor = new_advisor("sapphire-rapids");
	const struct ktlb_advice *advice;

	map_small(advisor, 0, HOT, 16 * SLOT);
	read_randomly(advisor, 0, HOT, 16 * SLOT, 2500000);
	advice = finish(advisor, 16 * MIB);
	assert_true(advice->thinned);
	assert_near(advice->curve[0].relative_misses, 1, 1e-9);
	/* LRU holds 2,048 of the 8,192 pages, and then of the 4,096 that stay small. */
	assert_near((double)advice->misses / 2500000, 0.75, 0.005);
	assert_near(advice->relative_after, 0.5 * 0.5 / 0.75, 0.03);
	ktlb_advisor_free(advisor);
}

static void test_memory_that_fits_or_is_huge_needs_nothing(void **state)
{
	struct ktlb_extent huge = { COLD, 0, 64 * SLOT, RW, KTLB_LEAF_2M };
	struct ktlb_advisor *advisor = new_advisor("paper");
	const struct ktlb_advice *advice;

	map_small(advisor, 0, HOT, SLOT);
	SEND(advisor, MAPPING, .range = { COLD, COLD + 64 * SLOT }, .extents = &huge, .nr = 1);
	read_randomly(advisor, 0, COLD, 64 * SLOT, 1000000);
	read_randomly(advisor, 0, HOT, SLOT, 1000000);
	advice = finish(advisor, 0);
	assert_int_equal(advice->misses, 64 + SLOT);
	assert_false(advice->worthwhile);
	assert_int_equal(advice->nr_regions, 0);
	assert_int_equal(advice->huge_bytes, 128 * MIB);
	assert_int_equal(advice->resident_bytes, 130 * MIB);
	ktlb_advisor_free(advisor);
}

/* The first table misses a little more, but huge pages would double its memory. */
static void test_memory_that_would_grow_comes_later(void **state)
{
	struct ktlb_advisor *advisor = new_advisor("paper");
	const struct ktlb_advice *advice;

	for (u64 i = 0; i < 8; i++)
		map_small(advisor, 0, HOT + i * SLOT, SLOT / 2);
	map_small(advisor, 0, COLD, 8 * SLOT);
	for (int i = 0; i < 100000; i++) {
		uint64_t pages[] = { HOT + draw(8) * SLOT + draw(SLOT / 2),
				     COLD + draw(8) * SLOT + draw(SLOT / 2) };

		SEND(advisor, ACCESSES, .pages = pages, .nr = i % 4 ? 2 : 1, .instructions = 8);
	}
	advice = finish(advisor, 18 * MIB);
	assert_int_equal(advice->nr_regions, 2);
	assert_int_equal(advice->regions[0]->range.start, COLD);
	assert_int_equal(advice->regions[0]->bytes, 16 * MIB);
	assert_int_equal(advice->regions[1]->added_bytes, MIB);
	assert_int_equal(advice->added_bytes, MIB);
	ktlb_advisor_free(advisor);
}

/* The counted accesses touch few of the slots, and yet the whole table is what misses. */
static void test_a_few_bursts_speak_for_a_whole_table(void **state)
{
	struct ktlb_advisor *advisor = new_advisor("paper");
	const struct ktlb_advice *advice;
	uint64_t pages[220];

	map_small(advisor, 0, HOT, 256 * SLOT);
	for (int burst = 0; burst < 10; burst++) {
		for (size_t i = 0; i < ARRAY_SIZE(pages); i++)
			pages[i] = HOT + draw(256 * SLOT);
		SEND(advisor, ACCESSES, .pages = pages, .nr = 220, .ips = pages,
		     .instructions = 100, .burst = true, .nr_warming = 200);
	}
	advice = finish(advisor, 0);
	assert_int_equal(advice->nr_bursts, 10);
	assert_near(advice->mpki, 198, 3);
	assert_near(advice->mpki_error, 0, 5);
	assert_int_equal(advice->nr_regions, 1);
	assert_true(advice->bytes >= 448 * MIB);
	ktlb_advisor_free(advisor);
}

/* A short burst stands for as much of the run as a long one does. */
static void test_bursts_count_by_their_weights(void **state)
{
	struct ktlb_advisor *advisor = new_advisor("paper");
	const struct ktlb_advice *advice;
	uint64_t pages[2][400];
	struct ktlb_stream_event bursts[] = {
		KTLB_SIZED(bursts[0], .pages = pages[0], .nr = 400, .instructions = 4000,
			   .burst = true),
		KTLB_SIZED(bursts[1], .pages = pages[1], .nr = 400, .instructions = 4000000,
			   .burst = true),
		KTLB_SIZED(bursts[2], .pages = pages[1], .nr = 400, .nr_warming = 400,
			   .burst = true),
	};
	double weights[2];

	map_small(advisor, 0, HOT, SLOT);
	map_small(advisor, 0, COLD, SLOT);
	for (size_t i = 0; i < 400; i++) {
		pages[0][i] = COLD + i;
		pages[1][i] = HOT + i;
	}
	for (size_t i = 0; i < ARRAY_SIZE(bursts); i++)
		assert_int_equal(ktlb_advisor_add(advisor, &bursts[i], &error), 0);
	for (size_t i = 0; i < ARRAY_SIZE(weights); i++)
		weights[i] = ktlb_burst_weight(&bursts[i]);
	advice = finish(advisor, 2 * MIB);
	assert_true(weights[0] > 2 * weights[1]);
	assert_int_equal(advice->nr_bursts, 2);
	assert_near(advice->mpki,
		    100 * (weights[0] + weights[1]) / (weights[0] + 1000 * weights[1]), 1e-9);
	assert_int_equal(advice->regions[0]->range.start, COLD);
	assert_near(advice->relative_after,
		    (weights[0] / 400 + weights[1]) / (weights[0] + weights[1]), 1e-9);
	ktlb_advisor_free(advisor);
}

static void test_shared_memory_counts_once_and_outlives_its_processes(void **state)
{
	const struct ktlb_vma vmas[] = {
		{ { 1, 2 }, KTLB_PERM_X, 0, 1, 1, "/usr/lib/postgresql/15/bin/postgres" },
		{ { HOT, HOT + 16 * SLOT }, RW, 0, 1, 7, "/dev/zero (deleted)" },
	};
	struct ktlb_advisor *advisor = new_advisor("paper");
	const struct ktlb_advice *advice;

	for (pid_t pid = 5; pid < 8; pid++) {
		SEND(advisor, START, pid, .name = "postgres");
		map_small(advisor, pid, HOT, 16 * SLOT);
		SEND(advisor, VMAS, pid, .vmas = vmas, .nr = 2);
		read_randomly(advisor, pid, HOT, 16 * SLOT, 50000);
		SEND(advisor, MAPPING, pid, .range = KTLB_WHOLE_SPACE);
		SEND(advisor, VMAS, pid, .vmas = vmas, .nr = 1);
		SEND(advisor, EXIT, pid);
	}
	advice = finish(advisor, 0);
	assert_int_equal(advice->resident_bytes, 32 * MIB);
	assert_in_range(advice->bytes, 28 * MIB, 32 * MIB); /* the last two slots fit in L2 */
	assert_int_equal(advice->nr_regions, 1);
	assert_int_equal(advice->regions[0]->nr_processes, 3);
	assert_true(advice->regions[0]->misses > advice->misses * 3 / 4);
	assert_non_null(strstr(advice->regions[0]->program_remedy, "huge_pages = on"));
	assert_true(advice->relative_after < 0.05);
	assert_int_equal(ktlb_advisor_apply(advisor, NULL, &error), -EINVAL);
	ktlb_advisor_free(advisor);
}

static void test_larger_base_pages_have_larger_huge_ones(void **state)
{
	struct ktlb_advisor *advisor = new_advisor("paper");
	const struct ktlb_advice *advice;

	SEND(advisor, START, .page_shift = 14);
	map_small(advisor, 0, 8 * 2048ULL, 4 * 2048 - 1);
	read_randomly(advisor, 0, 8 * 2048ULL, 4 * 2048 - 1, 100000);
	advice = finish(advisor, 0);
	assert_int_equal(advice->bytes, 128 * MIB);
	assert_int_equal(advice->added_bytes, 16384);
	assert_near(advice->relative_after * (double)advice->misses, 4, 0.01);
	ktlb_advisor_free(advisor);
}

static void send_random_event(struct ktlb_advisor *advisor)
{
	static const char *const names[] = { "", "[heap]", "/SYSV0", "/dev/shm/a",
					     "/lib/libc.so.6" };
	u64 start = draw(12 * SLOT), pages = 1 + draw(4 * SLOT);
	struct ktlb_vma vma = {
		{ start, start + pages }, draw(8), draw(2) << 21, 1, draw(3), names[draw(5)]
	};
	pid_t pid = (pid_t)draw(3);

	switch (draw(12)) {
	case 0:
		SEND(advisor, EXEC, pid);
		break;
	case 1:
		SEND(advisor, EXIT, pid);
		break;
	case 2:
		SEND(advisor, MAPPING, pid, .range = vma.range);
		break;
	case 3 ... 5:
		SEND(advisor, VMAS, pid, .vmas = &vma, .nr = 1);
		/* fallthrough */
	case 6 ... 8:
		map_small(advisor, pid, start, pages);
		/* fallthrough */
	default:
		read_randomly(advisor, pid, start, pages, 1000);
	}
}

static void test_any_stream_gives_advice_that_adds_up(void **state)
{
	struct ktlb_extent vast = { 0, 0, UINT32_MAX };
	struct ktlb_stream_event event =
		KTLB_SIZED(event, KTLB_EVENT_MAPPING, .nr = 1, .extents = &vast);
	struct ktlb_advisor *advisor;

	for (u64 seed = 0; seed < seeds(30); seed++) {
		u64 budget = (1 + draw(40)) * MIB, bytes = 0;
		const struct ktlb_advice *advice;

		advisor = new_advisor(seed % 2 ? "paper" : "zen5");
		for (u64 i = 0; i < seed % 30; i++)
			send_random_event(advisor);
		advice = finish(advisor, budget);
		for (size_t i = 0; i < advice->nr_regions; i++) {
			bytes += advice->regions[i]->bytes;
			assert_true(advice->regions[i]->added_bytes < advice->regions[i]->bytes);
		}
		assert_true(bytes == advice->bytes && bytes <= budget);
		assert_true(!advice->misses ||
			    (advice->curve[0].relative_misses == 1 && advice->relative_after <= 1));
		ktlb_advisor_free(advisor);
	}
	advisor = new_advisor("paper");
	assert_int_equal(ktlb_advisor_add(advisor, &event, &error), -E2BIG);
	ktlb_advisor_free(advisor);
}

static void test_obstacles(void **state)
{
	const struct ktlb_vma anon = { { 0, 4 * SLOT }, RW, .name = "" };
	const struct ktlb_vma shmem = { anon.range, RW, 0, 1, 1, "/SYSV0052e2c1 (deleted)" };
	const struct {
		const char *name;
		struct ktlb_vma vma;
		struct system_facts system;
		bool wants, refuses, disabled;
	} cases[] = {
		{ "thp-never", anon, { THP_NEVER, THP_ALWAYS }, true },
		{ "thp-madvise", anon, { THP_MADVISE, THP_ALWAYS } },
		{ "not-collapsed", anon, { THP_MADVISE }, true },
		{ "not-collapsed", anon, { THP_ALWAYS } },
		{ "fragmentation", anon, { THP_ALWAYS, .fragmented = true } },
		{ "nohugepage", anon, { THP_ALWAYS }, .refuses = true },
		{ "prctl", anon, { THP_ALWAYS }, true, .disabled = true },
		{ "no-thp", anon, { THP_ABSENT }, .disabled = true },
		{ "unknown", anon },
		{ "unknown", { .name = NULL } },
		{ "shmem-enabled", shmem, { THP_ALWAYS, THP_NEVER } },
		{ "shmem-enabled", shmem, { THP_ALWAYS, THP_MADVISE } },
		{ "not-collapsed", shmem, { THP_NEVER, THP_ALWAYS } },
		{ "shmem-enabled", { anon.range, RW, 4096, 1, 1, shmem.name }, { 0, THP_NEVER } },
		{ "tmpfs", { anon.range, RW, 0, 1, 1, "/dev/shm/x" }, { THP_ALWAYS, THP_ALWAYS } },
		{ "file", { anon.range, RW, 0, 1, 1, "/srv/data" }, { THP_ALWAYS, THP_ALWAYS } },
		{ "vma-too-small", { { SLOT, 2 * SLOT - 1 }, RW, .name = "" }, { THP_ALWAYS } },
		{ "vma-unaligned", { { SLOT + 1, 9 * SLOT }, RW, .name = "" }, { THP_ALWAYS } },
		{ "vma-unaligned", { { 0, 2 * SLOT - 1 }, RW, .name = "" }, { THP_ALWAYS } },
		{ "vma-unaligned", { anon.range, RW, 4096, 1, 1, shmem.name }, { 0, THP_ALWAYS } },
	};
	const struct slots slots = { ktlb_paging_of(0) };

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct owner owner = { .thp_disabled = cases[i].disabled };
		struct slot slot = { &owner, SLOT, .vma = cases[i].vma, cases[i].wants,
				     cases[i].refuses };

		assert_string_equal(
			obstacle_texts[obstacle_of(&slots, &slot, &cases[i].system)].name,
			cases[i].name);
	}
}

static void test_a_runtime_comes_before_its_allocator(void **state)
{
	const struct {
		const char *file;
		enum obstacle obstacle;
		const char *remedy;
	} cases[] = {
		{ "/usr/bin/sort", OBSTACLE_MADVISE, "glibc.malloc.hugetlb=1" },
		{ "/usr/bin/sort", OBSTACLE_PRCTL, NULL },
		{ "/usr/lib/jvm/17/lib/server/libjvm.so", OBSTACLE_MADVISE,
		  "UseTransparentHugePages" },
		{ "/usr/lib/libjemalloc.so.2", OBSTACLE_MADVISE, "thp:always" },
		{ "/usr/bin/redis-check-rdb", OBSTACLE_PRCTL, "disable-thp no" },
		{ "/usr/bin/python3.11", OBSTACLE_MADVISE, "PYTHONMALLOC" },
		{ "/usr/bin/node", OBSTACLE_MADVISE, NULL },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct ktlb_vma vmas[] = { { .perms = KTLB_PERM_X, .name = "/usr/lib/libc.so.6" },
					   { .perms = KTLB_PERM_X, .name = cases[i].file } };
		struct owner owner = { .vmas = vmas, .nr_vmas = 2 };
		const char *remedy;

		software_note(&owner);
		remedy = software_remedy(&(struct slot){ &owner, .vma.name = "" },
					 cases[i].obstacle);
		assert_true(cases[i].remedy ? remedy && strstr(remedy, cases[i].remedy) : !remedy);
	}
}

TESTS(TEST(it_picks_what_misses_and_not_what_is_used_most),
      TEST(a_budget_stops_it_and_the_saving_is_that_of_a_replay),
      TEST(a_long_stream_is_thinned_without_bias), TEST(memory_that_fits_or_is_huge_needs_nothing),
      TEST(memory_that_would_grow_comes_later), TEST(a_few_bursts_speak_for_a_whole_table),
      TEST(shared_memory_counts_once_and_outlives_its_processes),
      TEST(larger_base_pages_have_larger_huge_ones), TEST(any_stream_gives_advice_that_adds_up),
      TEST(bursts_count_by_their_weights), TEST(obstacles),
      TEST(a_runtime_comes_before_its_allocator))
