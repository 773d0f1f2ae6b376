// SPDX-License-Identifier: GPL-2.0
/* PEBS and IBS, on made-up copies of sysfs in the test's empty directory. */
#include <sched.h>
#include <sys/personality.h>

#include "sample/kinds.h"
#include "sampling.h"

#define PEBS (&sampler_kinds[0])
#define IBS (&sampler_kinds[1])

static void set(const char *sysfs, const char *pmu, const char *file, const char *text)
{
	char path[200];

	snprintf(path, sizeof(path), "%s/bus/event_source/devices/%s/%s", sysfs, pmu, file);
	write_text(path, "w", text);
}

static void add_pmu(const char *sysfs, const char *pmu, const char *type, const char *loads,
		    const char *stores)
{
	set(sysfs, pmu, "type", type);
	set(sysfs, pmu, "events/mem-loads", loads);
	if (stores)
		set(sysfs, pmu, "events/mem-stores", stores);
	set(sysfs, pmu, "format/event", "config:0-7\n");
	set(sysfs, pmu, "format/umask", "config:8-15\n");
	set(sysfs, pmu, "format/ldlat", "config1:0-15\n");
}

static void assert_event(const struct planned *event, u32 type, u64 config, u64 config1, u64 hz)
{
	assert_int_equal(event->attr.type, type);
	assert_int_equal(event->attr.config, config);
	assert_int_equal(event->attr.config1, config1);
	assert_int_equal(event->attr.sample_freq, hz);
	assert_int_equal(event->attr.precise_ip, hz ? 2 : 0);
	assert_int_equal(event->attr.sample_type & PERF_SAMPLE_ADDR, hz ? PERF_SAMPLE_ADDR : 0);
	assert_true(event->attr.exclude_kernel);
}

static void test_pebs_samples_loads_and_stores(void **state)
{
	struct plan plan;

	kind_plan(PEBS, 300, "skylake", &plan);
	assert_int_equal(plan.nr, 0);
	add_pmu("skylake", "cpu", "4\n", "event=0xcd,umask=0x1,ldlat=3\n", NULL);
	kind_plan(PEBS, 300, "skylake", &plan);
	assert_int_equal(plan.nr, 1);
	assert_event(&plan.events[0], 4, 0x1cd, 3, 300);

	set("skylake", "cpu", "events/mem-stores", "event=0xd0,umask=0x82\n");
	set("skylake", "cpu", "format/umask", "config:8-11,40-43\n");
	kind_plan(PEBS, 300, "skylake", &plan);
	assert_int_equal(plan.nr, 2);
	assert_event(&plan.events[0], 4, 0x1cd, 3, 200);
	assert_event(&plan.events[1], 4, 8ULL << 40 | 0x2d0, 0, 100);
	assert_true(!plan.events[0].follows && cpus_have(&plan.events[1].cpus, 100));
}

static void test_each_kind_of_core_has_its_own_events(void **state)
{
	struct plan plan;

	add_pmu("alder", "cpu_core", "4\n", "event=0xcd,umask=0x1,ldlat=3\n",
		"event=0xcd,umask=0x2\n");
	set("alder", "cpu_core", "events/mem-loads-aux", "event=0x03,umask=0x82\n");
	set("alder", "cpu_core", "cpus", "0-7,10\n");
	add_pmu("alder", "cpu_atom", "10\n", "event=0xd0,umask=0x5,ldlat=3\n",
		"event=0xd0,umask=0x6\n");
	set("alder", "cpu_atom", "cpus", "8-9,11-70\n");
	kind_plan(PEBS, 300, "alder", &plan);
	assert_int_equal(plan.nr, 5);
	assert_event(&plan.events[0], 4, 0x8203, 0, 0);
	assert_event(&plan.events[1], 4, 0x1cd, 3, 200);
	assert_event(&plan.events[2], 4, 0x2cd, 0, 100);
	assert_event(&plan.events[3], 10, 0x5d0, 3, 200);
	assert_event(&plan.events[4], 10, 0x6d0, 0, 100);
	for (size_t i = 0; i < plan.nr; i++) {
		assert_int_equal(plan.events[i].follows, i == 1);
		for (int cpu = 0; cpu <= 70; cpu++)
			assert_int_equal(cpus_have(&plan.events[i].cpus, cpu),
					 (cpu < 8 || cpu == 10) == (i < 3));
	}
}

/* A thread inherits the sampling period, which can be longer than one pass over the table. */
static void *fault_for_a_while(void *unused)
{
	for (int pass = 0; pass < 100; pass++) {
		touch_odd_pages(NULL);
		madvise((void *)tables[0], TABLE_PAGES << KTLB_PAGE_SHIFT, MADV_DONTNEED);
	}
	return NULL;
}

static void keep_faulting_in_threads(void)
{
	for (pthread_t thread; !pthread_create(&thread, NULL, fault_for_a_while, NULL);)
		pthread_join(thread, NULL);
}

/* The kernel's software PMU stands in for the hardware's: event 2 is page faults, and 9 is idle. */
static void test_a_hybrid_plan_opens_and_gives_addresses(void **state)
{
	size_t before = count_descriptors(), online = sysconf(_SC_NPROCESSORS_ONLN);
	struct rig rig;

	add_pmu("soft", "cpu_core", "1\n", "event=0x2\n", "event=0x9\n");
	set("soft", "cpu_core", "events/mem-loads-aux", "event=0x9\n");
	set("soft", "cpu_core", "cpus", "0\n");
	add_pmu("soft", "cpu_atom", "1\n", "event=0x9\n", "event=0x2\n");
	set("soft", "cpu_atom", "cpus", "1-8191\n");
	rig_start(&rig, keep_faulting_in_threads,
		  (struct sampler_options){ "pebs", .sysfs = "soft" });
	/* The gate and two directories in /proc; a ring for each CPU; 3 events or 2 on each. */
	assert_int_equal(count_descriptors() - before, 3 + online + 3 + 2 * (online - 1));
	TICK_UNTIL(&rig, rig.in_table[0] && rig.thread_exits);
	for (size_t page = 0; page < TABLE_PAGES; page += 2)
		assert_int_equal(rig.seen[page], 0);
	assert_int_equal(rig.timed, 0);
	rig_stop(&rig);
}

static void test_ibs_counts_ops(void **state)
{
	struct plan plan;

	set("zen", "ibs_op", "type", "11\n");
	set("zen", "ibs_op", "format/cnt_ctl", "config:19\n");
	kind_plan(IBS, 400, "zen", &plan);
	assert_int_equal(plan.nr, 1);
	assert_true(plan.events[0].attr.type == 11 && plan.events[0].attr.config == 1 << 19);
	assert_false(plan.events[0].attr.exclude_kernel || plan.events[0].attr.exclude_hv);

	set("zen", "ibs_op", "format/swfilt", "config2:0\n");
	kind_plan(IBS, 400, "zen", &plan);
	assert_true(plan.events[0].attr.exclude_kernel && plan.events[0].attr.config2 == 1);
}

static void test_errors_name_their_own_cause(void **state)
{
	int usual = personality(UNAME26); /* uname() says 2.6 */
	struct ktlb_error error;

	kind_error(IBS, 1, EINVAL, &error);
	assert_true(strstr(error.message, "Linux 6.2") && !strstr(error.message, "--rate"));
	kind_error(PEBS, 1, EINVAL, &error);
	assert_false(strstr(error.message, "Linux 6.2") || strstr(error.message, "--rate"));
	personality(usual);
	kind_error(IBS, 100000000, EINVAL, &error);
	assert_non_null(strstr(error.message, "--rate"));
	kind_error(PEBS, 1, EACCES, &error);
	assert_int_equal(!!strstr(error.message, "as root"), !!geteuid());
}

TESTS(TEST(pebs_samples_loads_and_stores), TEST(each_kind_of_core_has_its_own_events),
      TEST(a_hybrid_plan_opens_and_gives_addresses), TEST(ibs_counts_ops),
      TEST(errors_name_their_own_cause))
