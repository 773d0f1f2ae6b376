// SPDX-License-Identifier: GPL-2.0
/*
 * bench_module [scattered]: in a guest, the module's scan against a bare read of pagemap, and an
 * update against a full scan. A new guest gives long chunks; "scattered" makes each page its own.
 * With scans_only in the environment it leaves out the updates, which take long under -icount.
 */
#include <sched.h>
#include <sys/ioctl.h>

#include "bench.h"
#include "mapping/process.h"

#define GIB (1UL << 30)
#define ROUNDS 15
#define UPDATES 201

/* The target and the client each have a CPU. The target sleeps while the client measures. */
enum order {
	DONE,
	START,
	CHANGE,
	GROW
};
static volatile struct {
	enum order order;
	char *block, *part;
	int protection;
} * shared;
static pid_t target;
static int bell[2];

static void pin(int cpu)
{
	cpu_set_t set;

	CPU_ZERO(&set);
	CPU_SET(cpu, &set);
	must(!sched_setaffinity(0, sizeof(set), &set));
}

static void serve(bool scattered)
{
	int fd = memfd_create("bench", 0);

	prctl(PR_SET_PDEATHSIG, SIGKILL);
	pin(1);
	must(!ftruncate(fd, GIB));
	for (off_t page = 0; scattered && page < (off_t)(GIB / PAGE); page += 2)
		must(!fallocate(fd, 0, page * (off_t)PAGE, PAGE));
	shared->block = map(map_aligned(GIB, MADV_NOHUGEPAGE), GIB, READ_WRITE,
			    MAP_SHARED | MAP_FIXED | MAP_POPULATE, fd);
	for (char ring; read(bell[0], &ring, 1) == 1; shared->order = DONE) {
		if (shared->order == CHANGE)
			must(!mprotect(shared->part, HUGE, shared->protection));
		/* The guest has less memory than that, so the same frames are mapped ten times. */
		for (int i = 1; shared->order == GROW && i < 10; i++)
			map(NULL, GIB, READ_WRITE, MAP_SHARED | MAP_POPULATE, fd);
	}
}

static void order(enum order what)
{
	shared->order = what;
	must(write(bell[1], "", 1) == 1);
	while (shared->order)
		continue;
	for (double start = now_seconds(); now_seconds() - start < 300e-6;)
		continue;
}

static double time_bare_read(void)
{
	static u64 entries[8192];
	double start = now_seconds();
	int fd = open(word_of("/proc/%d/pagemap", target).s, O_RDONLY);

	for (size_t page = 0; page < GIB / PAGE; page += ARRAY_SIZE(entries))
		must(pread(fd, entries, sizeof(entries),
			   (off_t)((uintptr_t)shared->block / PAGE + page) * 8) == sizeof(entries));
	close(fd);
	return now_seconds() - start;
}

/* All that a scan does: open, walk, copy out, and make the histogram. */
static double time_scan(enum ktlb_source source)
{
	double start = now_seconds();
	struct ktlb_error error;
	struct ktlb_process *process = ktlb_process_open(target, source, &error);
	struct ktlb_survey *survey = process ? ktlb_process_survey(process, &error) : NULL;

	must(survey &&
	     ktlb_survey_summary(survey, (struct ktlb_knobs){ 900, 4 }).mapped_pages > GIB / PAGE);
	ktlb_survey_free(survey);
	ktlb_process_close(process);
	return now_seconds() - start;
}

static void compare_scans(void)
{
	double bare[ROUNDS], module[ROUNDS], pagemap[ROUNDS];

	for (size_t i = 0; i < ROUNDS; i++) {
		bare[i] = time_bare_read();
		module[i] = time_scan(KTLB_SOURCE_MODULE);
		pagemap[i] = time_scan(KTLB_SOURCE_PAGEMAP);
	}
	figure("bare_read_ns_a_page", median(bare, ROUNDS) * 1e9 * PAGE / GIB);
	figure("scan_ns_a_page", median(module, ROUNDS) * 1e9 * PAGE / GIB);
	figure("scan_speedup", median(bare, ROUNDS) / median(module, ROUNDS));
	figure("source_speedup", median(pagemap, ROUNDS) / median(module, ROUNDS));
}

/* From the report of a range until the shadow, the histogram and K are current. */
static double time_update(int device, struct ktlb_range range, struct ktlb_status *status)
{
	double start = now_seconds();

	must(!ioctl(device, KTLB_IOC_DIRTY,
		    &(struct ktlb_dirty_arg){ (uintptr_t)&range, 1, 0, (uintptr_t)status }));
	return now_seconds() - start;
}

/* Changes 2 MiB each time, by its permissions, which keeps the frames as they are. */
static double median_update(int device)
{
	struct ktlb_status status;
	double times[UPDATES];

	time_update(device, KTLB_WHOLE_SPACE, &status);
	for (size_t i = 0; i < UPDATES + 1; i++) {
		u64 vpn = (uintptr_t)shared->block / PAGE + i / 2 * 5 * HUGE_PAGES,
		    generation = status.generation;

		shared->part = (char *)(vpn * PAGE);
		shared->protection = i % 2 ? READ_WRITE : PROT_READ;
		order(CHANGE);
		times[i % UPDATES] =
			time_update(device, (struct ktlb_range){ vpn, vpn + HUGE_PAGES }, &status);
		must(status.generation > generation);
	}
	return median(times, UPDATES);
}

static double time_empty_call(int device)
{
	struct ktlb_version_arg version;
	double start;

	order(CHANGE);
	start = now_seconds();
	must(!ioctl(device, KTLB_IOC_VERSION, &version));
	return now_seconds() - start;
}

int main(int argc, char **argv)
{
	double full[ROUNDS], updates[ROUNDS], calls[UPDATES];
	struct ktlb_status status;
	struct ktlb_error error;
	int device;

	shared = (void *)map(NULL, PAGE, READ_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1);
	must(!pipe(bell));
	target = fork();
	if (!target)
		serve(argc > 1);
	pin(0);
	order(START);
	compare_scans();
	if (getenv("scans_only"))
		return 0;

	device = module_attach(target, KTLB_ATTACH_TRACK | KTLB_ATTACH_HOOKED, &error);
	for (size_t i = 0; i < ROUNDS; i++) {
		full[i] = time_update(device, KTLB_WHOLE_SPACE, &status);
		updates[i] = median_update(device);
	}
	for (size_t i = 0; i < UPDATES; i++)
		calls[i] = time_empty_call(device);
	figure("chunks", (double)status.chunks);
	figure("empty_call_us", median(calls, UPDATES) * 1e6);
	figure("full_scan_us", median(full, ROUNDS) * 1e6);
	figure("update_us", median(updates, ROUNDS) * 1e6);
	figure("update_speedup", median(full, ROUNDS) / median(updates, ROUNDS));
	order(GROW);
	for (size_t i = 0; i < ROUNDS; i++)
		full[i] = median_update(device);
	figure("update_growth", median(full, ROUNDS) / median(updates, ROUNDS));
	must(!kill(target, SIGKILL) && waitpid(target, NULL, 0) == target);
	return 0;
}
