// SPDX-License-Identifier: GPL-2.0
/* The samplers, on children whose accesses are known. */
#include <sys/resource.h>
#include <sys/syscall.h>
#include <time.h>

#include "sampling.h"

#define DEFAULTS ((struct sampler_options){ 0 })

/* These records are laid out as those of PEBS and IBS are. */
static void test_page_fault_records_give_exact_addresses(void **state)
{
	struct rig rig;

	rig_start(&rig, fault_in_a_thread, (struct sampler_options){ "page-faults" });
	TICK_UNTIL(&rig, rig.thread_exits);
	for (size_t page = 0; page < TABLE_PAGES; page++)
		assert_int_equal(rig.seen[page], page % 2);
	assert_int_equal(rig.timed, 0);
	assert_true(rig.last_tid && rig.last_tid != rig.child.pid);
	rig_stop(&rig);
}

static void wander_in_a_thread(void)
{
	pthread_t thread;

	pthread_create(&thread, NULL, wander_for_ever, tables[0]);
	wait_at_gate();
	syscall(SYS_exit, 0);
}

static void test_a_later_thread_gives_timed_samples(void **state)
{
	struct rig rig;

	rig_start(&rig, wander_in_a_thread, DEFAULTS);
	TICK_UNTIL(&rig, rig.in_table[0] >= 40);
	assert_int_equal(rig.timed, rig.info.samples_with_address);
	assert_true(rig.last_tid != rig.child.pid && !rig.thread_exits);
	rig_stop(&rig);
}

static bool main_thread_has_exited(pid_t pid)
{
	char path[32], target[8];

	snprintf(path, sizeof(path), "/proc/%d/exe", pid);
	return readlink(path, target, sizeof(target)) < 0;
}

static void test_a_process_outlives_its_main_thread(void **state)
{
	struct rig rig = { .child = start_child(wander_in_a_thread) };

	release_child(rig.child);
	release_child(rig.child);
	for (int tick = 0; tick < PATIENCE && !main_thread_has_exited(rig.child.pid); tick++)
		ktlb_sleep_ms(KTLB_SAMPLE_TICK_MS);
	assert_true(main_thread_has_exited(rig.child.pid));
	rig_attach(&rig, DEFAULTS);
	TICK_UNTIL(&rig, rig.in_table[0] >= 20);
	rig_stop(&rig);
}

/* For a fifth of the time between two samples, on any CPU. */
static void *wander_briefly(void *unused)
{
	struct timespec used = { 0 };

	while (used.tv_nsec < 500000 && !used.tv_sec) {
		wander(tables[0], 2000);
		clock_gettime(CLOCK_THREAD_CPUTIME_ID, &used);
	}
	return NULL;
}

static void start_brief_threads(void)
{
	for (pthread_t thread; !pthread_create(&thread, NULL, wander_briefly, NULL);)
		pthread_join(thread, NULL);
}

static void test_short_lived_threads_are_sampled(void **state)
{
	struct rig rig;
	u64 samples;

	rig_start(&rig, start_brief_threads, DEFAULTS);
	TICK_UNTIL(&rig, rig.in_table[0] >= 100 && rig.thread_exits >= 10);
	/* Outside its window the fast timer is off, or it would take up to 3,000 samples here. */
	samples = rig.info.samples;
	ktlb_sleep_ms(3 * KTLB_SAMPLE_TICK_MS);
	assert_int_equal(sampler_read(rig.sampler), 0);
	assert_in_range(rig.info.samples - samples, 0, 20);
	rig_stop(&rig);
}

/*
 * Generated code, as a function of two tables and a count. It wanders over the table that its load
 * names, while another register points into the other.
 */
static const u8 generated[] = {
	0x48, 0x69, 0xc9, 0x6d, 0x4e, 0xc6, 0x41, /* imul rcx, rcx, 1103515245 */
	0x48, 0xff, 0xc1,			  /* inc rcx */
	0x48, 0x89, 0xc8,			  /* mov rax, rcx */
	0x48, 0xc1, 0xe8, 0x29,			  /* shr rax, 41 */
	0xfe, 0x04, 0x07,			  /* inc byte [rdi + rax] */
	0x48, 0xff, 0xca,			  /* dec rdx */
	0x75, 0xe7,				  /* jne to the top */
	0xc3,
};
#define BASE_BYTE 19
#define USES_RDI 0x07
#define USES_RSI 0x06

static u8 *generate(void)
{
	u8 *code = mmap(NULL, 4096, PROT_READ | PROT_WRITE | PROT_EXEC, MAP_PRIVATE | MAP_ANONYMOUS,
			-1, 0);

	return memcpy(code, generated, sizeof(generated));
}

/* Whichever version runs, it wanders over table 0. Decoded as the other, it gives table 1. */
static UNINSTRUMENTED void run_generated(u8 *code, u8 version, long steps)
{
	code[BASE_BYTE] = version;
	((void (*)(char *, char *, long))code)(tables[version != USES_RDI],
					       tables[version == USES_RDI], steps);
}

static void rewrite_when_released(void)
{
	u8 *code = generate(), version = USES_RDI;
	char byte;

	fcntl(gate, F_SETFL, O_NONBLOCK);
	for (;;) {
		run_generated(code, version, 100000);
		if (read(gate, &byte, 1) == 1)
			version ^= USES_RDI ^ USES_RSI;
	}
}

static void test_rewritten_code_gives_no_wrong_address(void **state)
{
	struct rig rig;

	rig_start(&rig, rewrite_when_released, DEFAULTS);
	for (int version = 0; version < 3; version++) {
		u64 before = rig.in_table[0];

		TICK_UNTIL(&rig, rig.in_table[0] >= before + 60);
		/* The next tick has samples of both versions. */
		ktlb_sleep_ms(KTLB_SAMPLE_TICK_MS);
		release_child(rig.child);
	}
	assert_int_equal(rig.in_table[1], 0);
	rig_stop(&rig);
}

static void *wait_for_ever(void *unused)
{
	while (pause())
		continue;
	return NULL;
}

#define IDLE_THREADS 40

static void start_many_threads(void)
{
	pthread_t thread;

	for (int i = 0; i < IDLE_THREADS; i++)
		pthread_create(&thread, NULL, wait_for_ever, NULL);
	wait_at_gate();
	pthread_create(&thread, NULL, wander_for_ever, tables[0]);
	wait_at_gate();
	pthread_create(&thread, NULL, wander_for_ever, tables[1]);
	wait_for_ever(NULL);
}

static void test_a_machine_of_many_cpus_takes_a_descriptor_a_thread(void **state)
{
	struct rig rig = { .child = start_child(start_many_threads) };
	size_t before = count_descriptors();
	struct rlimit old, low;
	char tasks[32];

	snprintf(tasks, sizeof(tasks), "/proc/%d/task", rig.child.pid);
	release_child(rig.child);
	for (int tick = 0; tick < PATIENCE && count_entries(tasks) <= IDLE_THREADS; tick++)
		ktlb_sleep_ms(KTLB_SAMPLE_TICK_MS);
	write_text("many/devices/system/cpu/online", "w", "0-511\n");
	getrlimit(RLIMIT_NOFILE, &old);
	low = (struct rlimit){ 1024, old.rlim_max };
	setrlimit(RLIMIT_NOFILE, &low);
	rig_attach(&rig, (struct sampler_options){ .sysfs = "many" });
	setrlimit(RLIMIT_NOFILE, &old);
	assert_in_range(count_descriptors() - before, IDLE_THREADS, IDLE_THREADS + 5);
	for (int table = 0; table < 2; table++) {
		release_child(rig.child);
		TICK_UNTIL(&rig, rig.in_table[table] >= 10);
	}
	assert_non_null(strstr(rig.info.notice, "new threads"));
	rig_stop(&rig);
	assert_int_equal(count_descriptors(), before - 1);
}

static void test_only_online_cpus_get_descriptors(void **state)
{
	size_t before = count_descriptors(), with_one;
	struct rig rig;

	write_text("few/devices/system/cpu/online", "w", "0\n");
	write_text("few/devices/system/cpu/possible", "w", "0-239\n");
	rig_start(&rig, wait_at_gate, (struct sampler_options){ .sysfs = "few" });
	/* The gate, two directories in /proc, the CPU's ring and the thread's event. */
	with_one = count_descriptors();
	assert_int_equal(with_one - before, 5);
	if (sysconf(_SC_NPROCESSORS_CONF) > 1) {
		write_text("few/devices/system/cpu/online", "w", "0-1\n");
		TICK_UNTIL(&rig, count_descriptors() == with_one + 2);
	}
	rig_stop(&rig);
}

TESTS(TEST(page_fault_records_give_exact_addresses), TEST(a_later_thread_gives_timed_samples),
      TEST(a_process_outlives_its_main_thread), TEST(short_lived_threads_are_sampled),
      TEST(rewritten_code_gives_no_wrong_address),
      TEST(a_machine_of_many_cpus_takes_a_descriptor_a_thread),
      TEST(only_online_cpus_get_descriptors))
