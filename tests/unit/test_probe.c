// SPDX-License-Identifier: GPL-2.0
/* Reading a probe's times, on made-up machines, so that nothing here depends on this one. */
#include <math.h>

#include "probe/probe.h"
#include "tests/unit/unit.h"

#define HIT_NS 2.0
#define MISS_NS 20.0

static const unsigned int sizes[] = { 16,  32,	 48,   64,   96,   128,	 256,  384,
				      512, 1024, 1536, 2048, 3072, 4096, 8192, 12288 };
static struct ktlb_probe_step steps[ARRAY_SIZE(sizes)];

static double cost(unsigned int pages, unsigned int l1, unsigned int l2, double miss_ns)
{
	return pages <= l1 ? 0 : pages <= l2 ? HIT_NS : miss_ns;
}

/* The caches have steps of their own, at 512 and 4,096 lines. @huge_miss_ns is 0 on bare metal. */
static struct ktlb_probe machine(unsigned int l1, unsigned int l2, double huge_miss_ns)
{
	for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
		double caches = sizes[i] <= 512 ? 1 : sizes[i] <= 4096 ? 8 : 30;

		steps[i] = (struct ktlb_probe_step){
			sizes[i], caches, caches + cost(sizes[i], l1, l2, MISS_NS),
			caches + (huge_miss_ns ? cost(sizes[i], l1, l2, huge_miss_ns) : 0)
		};
	}
	return (struct ktlb_probe){ ktlb_paging_of(0), steps, ARRAY_SIZE(steps), .cycle_ns = 0.25 };
}

static struct ktlb_config config_of(struct ktlb_probe probe, int status)
{
	struct ktlb_config config;
	struct ktlb_error error;

	ktlb_config_init(&config);
	steps_interpret(&probe);
	assert_int_equal(ktlb_config_set_probed(&config, &probe, &error), status);
	assert_int_equal(ktlb_config_check(&config, "base", &error), 0);
	return config;
}

static void test_it_finds_both_steps_through_noise(void **state)
{
	struct ktlb_probe probe = machine(96, 1536, 0);
	struct ktlb_config config;

	steps[2].small_ns += 50;
	steps[8].small_ns += 50;
	config = config_of(probe, 0);
	steps_interpret(&probe);
	assert_int_equal(probe.huge_reach, KTLB_REACH_EXTENDED);
	assert_int_equal(config.l1.entries, 96);
	assert_int_equal(config.l2.entries, 1536);
	assert_int_equal(config.regular_cycles, 8);
	assert_int_equal(config.miss_cycles, 80);
}

static void test_a_shorter_walk_is_no_more_reach(void **state)
{
	struct ktlb_probe probe = machine(64, 2048, 6);

	probe.stated_block = 4;
	assert_int_equal(config_of(probe, 0).hardware_block, 0);
	steps_interpret(&probe);
	assert_int_equal(probe.huge_reach, KTLB_REACH_SAME);
	assert_true(probe.huge_miss_ns == 6);

	probe = machine(64, 2048, NAN);
	steps_interpret(&probe);
	assert_int_equal(probe.huge_reach, KTLB_REACH_UNKNOWN);
}

static void test_cpuid_counts_where_timing_bears_it_out(void **state)
{
	struct ktlb_probe probe = machine(96, 1536, 0);
	struct ktlb_config config;

	probe.stated_l1 = (struct ktlb_geometry){ 64, 4 };
	probe.stated_l2 = (struct ktlb_geometry){ 2048, 16 };
	config = config_of(probe, 0);
	assert_int_equal(config.l1.entries, 96);
	assert_int_equal(config.l2.entries, 2048);
	assert_int_equal(config.l2.ways, 16);

	/* What QEMU tells its guests. */
	probe.stated_l1 = (struct ktlb_geometry){ 255, 1 };
	probe.stated_l2 = (struct ktlb_geometry){ 512, 4 };
	config = config_of(probe, 0);
	assert_int_equal(config.l1.entries, 96);
	assert_int_equal(config.l2.entries, 1536);
}

static void test_no_steps_give_no_figures(void **state)
{
	struct ktlb_probe probe = machine(1 << 20, 1 << 20, 0);

	config_of(probe, -ENODATA);
	probe.stated_l1 = (struct ktlb_geometry){ 72, 72 };
	probe.stated_l2 = (struct ktlb_geometry){ 3072, 24 };
	assert_int_equal(config_of(probe, 0).l2.entries, 3072);
	probe.virtual_machine = true;
	config_of(probe, -ENODATA);
	config_of(machine(64, 1 << 20, 0), -ENODATA);
}

TESTS(TEST(it_finds_both_steps_through_noise), TEST(a_shorter_walk_is_no_more_reach),
      TEST(cpuid_counts_where_timing_bears_it_out), TEST(no_steps_give_no_figures))
