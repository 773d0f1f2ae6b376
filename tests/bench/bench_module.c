// SPDX-License-Identifier: GPL-2.0
/* In a guest: the module's scan against a bare read of pagemap, and an update against a full scan. */
#include <sys/ioctl.h>

#include "bench.h"
#include "mapping/process.h"

#define GIB (1UL << 30)
#define ROUNDS 15
#define UPDATES 201

static double time_bare_read(const char *block)
{
	static u64 entries[8192];
	double start = now_seconds();
	int fd = open("/proc/self/pagemap", O_RDONLY);

	for (size_t page = 0; page < GIB / PAGE; page += ARRAY_SIZE(entries))
		must(pread(fd, entries, sizeof(entries), (off_t)((uintptr_t)block / PAGE + page) * 8) == sizeof(entries));
	close(fd);
	return now_seconds() - start;
}

/* All that a scan does: open, walk, copy out, and make the histogram. */
static double time_scan(u64 *chunks)
{
	double start = now_seconds();
	struct ktlb_error error;
	struct ktlb_process *self = ktlb_process_open(getpid(), KTLB_SOURCE_MODULE, &error);
	struct ktlb_survey *survey = self ? ktlb_process_survey(self, &error) : NULL;

	must(survey && ktlb_survey_summary(survey, (struct ktlb_knobs){ 900, 4 }).mapped_pages > GIB / PAGE);
	*chunks = ktlb_survey_summary(survey, (struct ktlb_knobs){ 900, 4 }).chunks;
	ktlb_survey_free(survey);
	ktlb_process_close(self);
	return now_seconds() - start;
}

/* From the report of a range until the shadow, the histogram and K are current. */
static double time_update(int device, struct ktlb_range range, struct ktlb_status *status)
{
	double start = now_seconds();

	must(!ioctl(device, KTLB_IOC_DIRTY, &(struct ktlb_dirty_arg){ (uintptr_t)&range, 1 }));
	must(!ioctl(device, KTLB_IOC_STATUS, status));
	return now_seconds() - start;
}

/* Changes 2 MiB each time, by its permissions, which keeps the frames as they are. */
static double median_update(int device, char *block)
{
	struct ktlb_status status;
	double times[UPDATES];

	time_update(device, KTLB_WHOLE_SPACE, &status);
	for (size_t i = 0; i < UPDATES; i++) {
		char *part = block + (i / 2 * 5) * HUGE;
		u64 vpn = (uintptr_t)part / PAGE, generation = status.generation;

		must(!mprotect(part, HUGE, i % 2 ? READ_WRITE : PROT_READ));
		times[i] = time_update(device, (struct ktlb_range){ vpn, vpn + HUGE_PAGES }, &status);
		must(status.generation > generation);
	}
	must(!mprotect(block, GIB, READ_WRITE));
	return median(times, UPDATES);
}

int main(void)
{
	int fd = memfd_create("bench", 0), device;
	double bare[ROUNDS], scans[ROUNDS], full[ROUNDS], small;
	struct ktlb_status status;
	struct ktlb_error error;
	char *block = map_aligned(GIB, MADV_NOHUGEPAGE);
	u64 chunks;

	must(!ftruncate(fd, GIB));
	map(block, GIB, READ_WRITE, MAP_SHARED | MAP_FIXED | MAP_POPULATE, fd);
	for (size_t i = 0; i < ROUNDS; i++) {
		bare[i] = time_bare_read(block);
		scans[i] = time_scan(&chunks);
	}
	figure("chunks", (double)chunks);
	figure("scan_speedup", median(bare, ROUNDS) / median(scans, ROUNDS));

	device = module_attach(getpid(), KTLB_ATTACH_TRACK | KTLB_ATTACH_HOOKED, &error);
	for (size_t i = 0; i < ROUNDS; i++)
		full[i] = time_update(device, KTLB_WHOLE_SPACE, &status);
	small = median_update(device, block);
	figure("full_scan_us", median(full, ROUNDS) * 1e6);
	figure("update_us", small * 1e6);
	figure("update_speedup", median(full, ROUNDS) / small);
	/* The guest has less memory than that, so the same frames are mapped ten times. */
	for (int i = 1; i < 10; i++)
		map(NULL, GIB, READ_WRITE, MAP_SHARED | MAP_POPULATE, fd);
	figure("update_growth", median_update(device, block) / small);
	return 0;
}
