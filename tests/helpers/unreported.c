// SPDX-License-Identifier: GPL-2.0
/*
 * unreported CASE: plays a watcher whose hooks miss things. It changes the mapping of a child,
 * tells the module little or nothing, and checks what the module makes of that.
 */
#include <linux/mempolicy.h>
#include <sys/ioctl.h>

#include "helper.h"
#include "ktlb_uapi.h"

#define HOOKED (KTLB_ATTACH_TRACK | KTLB_ATTACH_HOOKED)
#define COMPLETE (HOOKED | KTLB_ATTACH_COMPLETE)
#define REGIONS 32
#define PAGES 100UL /* mapped at the start of each even region, and changed by one order */
#define GRACE_SECONDS 2.0

enum action {
	FAULT,
	DISCARD,
	MIGRATE,
	FORBID,
	PERMIT,
	TRUNCATE
};
struct order {
	enum action action;
	size_t region;
};

static char *block; /* its last region is a mapped file */
static int orders[2], replies[2], file;
static pid_t child;

static char *address_of(size_t region)
{
	return block + region * HUGE;
}

static struct ktlb_range range_of(size_t region)
{
	uintptr_t start = (uintptr_t)address_of(region);

	return (struct ktlb_range){ start / PAGE, (start + HUGE) / PAGE };
}

static long move_to(char *at, unsigned long nodes)
{
	return syscall(SYS_mbind, at, HUGE, MPOL_BIND, &nodes, 8, MPOL_MF_MOVE);
}

static void obey(struct order order)
{
	char *at = address_of(order.region);

	if (order.action == FAULT)
		touch(at, PAGES * PAGE);
	else if (order.action == DISCARD)
		must(!madvise(at, HUGE, MADV_DONTNEED));
	else if (order.action == MIGRATE)
		must(!move_to(at, 2));
	else if (order.action == TRUNCATE)
		must(!ftruncate(file, 0));
	else
		must(!mprotect(at, HUGE, order.action == PERMIT ? PROT_READ : PROT_NONE));
}

static void change(enum action action, size_t region)
{
	struct order order = { action, region };

	must(write(orders[1], &order, sizeof(order)) > 0 && read(replies[0], &order, 1) == 1);
}

static void start_child(void)
{
	struct order order;

	block = map_aligned(REGIONS * HUGE, MADV_NOHUGEPAGE);
	file = memfd_create("unreported", 0);
	must(!ftruncate(file, HUGE) && !pipe(orders) && !pipe(replies));
	map(address_of(REGIONS - 1), HUGE, READ_WRITE, MAP_SHARED | MAP_FIXED, file);
	for (size_t region = 0; region < REGIONS - 1; region++)
		must(!move_to(address_of(region), 1));
	child = fork();
	if (!child) {
		prctl(PR_SET_PDEATHSIG, SIGKILL);
		while (read(orders[0], &order, sizeof(order)) > 0) {
			obey(order);
			must(write(replies[1], "", 1) == 1);
		}
		exit(0);
	}
	/* The child runs this code once now, so that its own faults are over before the test. */
	change(DISCARD, 0);
	change(FAULT, REGIONS - 1);
	for (size_t region = 0; region < REGIONS; region += 2)
		change(FAULT, region);
}

static int attach(unsigned int flags)
{
	int fd = open("/dev/ktlb", O_RDONLY);

	must(fd >= 0 && !ioctl(fd, KTLB_IOC_ATTACH, &(struct ktlb_attach_arg){ child, flags }));
	return fd;
}

static struct ktlb_status report(int fd, const struct ktlb_range *range)
{
	struct ktlb_status status;
	struct ktlb_dirty_arg arg = { (uintptr_t)range, !!range, 0, (uintptr_t)&status };

	must(!ioctl(fd, KTLB_IOC_DIRTY, &arg));
	return status;
}

/* Whether the shadow of a region equals a fresh walk of it. */
static bool is_current(int fd, size_t region)
{
	static struct ktlb_extent walked[PAGES + 1], kept[PAGES + 1];
	struct ktlb_range range = range_of(region);
	struct ktlb_read_arg walk = { range.start, range.end, (uintptr_t)walked, PAGES + 1 };
	struct ktlb_read_arg shadow = { range.start, range.end, (uintptr_t)kept, PAGES + 1 };

	must(!ioctl(fd, KTLB_IOC_WALK, &walk) && !ioctl(fd, KTLB_IOC_EXTENTS, &shadow));
	return walk.nr == shadow.nr && !memcmp(walked, kept, walk.nr * sizeof(*kept));
}

/* Reading a region applies nothing, so it is the module's worker that ends this wait. */
static void await_current(int fd, size_t region)
{
	while (!is_current(fd, region))
		usleep(10000);
}

static struct ktlb_status report_nothing_for(int fd, double seconds)
{
	for (double end = now_seconds() + seconds; now_seconds() < end; usleep(50000))
		report(fd, NULL);
	report(fd, NULL);
	return report(fd, NULL);
}

/* A client of release 1.0.0 counts on the module for pages that go, move or change permissions. */
static void removals(unsigned int flags)
{
	static const struct order steps[] = {
		{ DISCARD, 2 }, { TRUNCATE, REGIONS - 1 },
		{ MIGRATE, 4 }, { FORBID, 6 },
		{ PERMIT, 6 },	{ FORBID, 8 },
		{ MIGRATE, 8 },
	};
	int fd = attach(flags);

	for (size_t i = 0; i < ARRAY_SIZE(steps); i++) {
		uint64_t generation = report(fd, NULL).generation;

		change(steps[i].action, steps[i].region);
		if (flags & KTLB_ATTACH_HOOKED)
			await_current(fd, steps[i].region);
		must(report(fd, NULL).generation > generation && is_current(fd, steps[i].region));
	}
	must(report(fd, NULL).full_scans == 1);
}

static void plain_removals(void)
{
	removals(KTLB_ATTACH_TRACK);
}

static void hooked_removals(void)
{
	removals(HOOKED);
}

/* Two changes are never reported, and a third only after the audit has found it. */
static void audit(void)
{
	int fd = attach(COMPLETE);
	struct ktlb_range late = range_of(9);
	struct ktlb_status status;
	uint64_t passes;

	change(FAULT, 9);
	await_current(fd, 9);
	report(fd, &late);
	change(FAULT, 5);
	change(DISCARD, 20);
	passes = report(fd, NULL).audit_passes;
	while (report(fd, NULL).audit_passes < passes + 2)
		usleep(10000);
	must(is_current(fd, 5) && is_current(fd, 20));
	status = report_nothing_for(fd, GRACE_SECONDS + 0.1);
	must(status.missed_pages == 2 * PAGES && status.full_scans == 1);
}

/* Each step waits for a refresh period, so a slow machine takes fewer steps and never more. */
static void pace(void)
{
	double start = now_seconds();
	int fd = attach(COMPLETE);
	uint64_t passes = report_nothing_for(fd, 1).audit_passes;

	must((double)passes <= (now_seconds() - start) / 0.1 / 4);
}

static void stays_stale(unsigned int flags)
{
	int fd = attach(flags);

	change(DISCARD, 2);
	must(!report_nothing_for(fd, 0.7).audit_passes && !is_current(fd, 2));
}

static void no_refresh(void)
{
	stays_stale(COMPLETE);
}

static void no_audit(void)
{
	stays_stale(COMPLETE | KTLB_ATTACH_NO_AUDIT);
}

static void changes_are(int fd, const struct ktlb_range *ranges, size_t nr)
{
	struct ktlb_changes_arg changes;

	must(!ioctl(fd, KTLB_IOC_CHANGES, &changes) && changes.nr == nr);
	must(!memcmp(changes.ranges, ranges, nr * sizeof(*ranges)));
}

/* Each file hears once of each region that really changed, whoever reported it. */
static void changes(void)
{
	const struct ktlb_range all = { 0, KTLB_VPN_END }, changed[] = { range_of(3), range_of(6) };
	int first = attach(COMPLETE), second = attach(COMPLETE);

	changes_are(first, &all, 1);
	changes_are(second, &all, 1);
	change(FAULT, 3);
	change(DISCARD, 6);
	report(first, &(struct ktlb_range){ range_of(0).start, range_of(REGIONS).start });
	changes_are(first, changed, 2);
	changes_are(first, changed, 0);
	changes_are(second, changed, 2);
	must(ioctl(first, KTLB_IOC_CHANGES, NULL) && errno == EFAULT);
	changes_are(first, &all, 1);
}

static const struct {
	const char *name, *refresh_ms;
	void (*run)(void);
} cases[] = {
	{ "plain-removals", "0", plain_removals },
	{ "hooked-removals", "0", hooked_removals },
	{ "audit", "20", audit },
	{ "pace", "100", pace },
	{ "no-refresh", "0", no_refresh },
	{ "no-audit", "10", no_audit },
	{ "changes", "0", changes },
};

int main(int argc, char **argv)
{
	alarm(120);
	for (size_t i = 0; argc == 2 && i < ARRAY_SIZE(cases); i++) {
		if (!strcmp(argv[1], cases[i].name)) {
			write_file("/sys/kernel/ktlb/refresh_ms", cases[i].refresh_ms);
			start_child();
			cases[i].run();
			return 0;
		}
	}
	errx(2, "name one case");
}
