// SPDX-License-Identifier: GPL-2.0
/*
 * ioctls malformed|unprivileged|aligned|histogram|loop|signals PID: a client of /dev/ktlb.
 * ioctls as-nobody CMD...: runs a command with no privilege.
 */
#include <sys/ioctl.h>
#include <sys/time.h>

#include "helper.h"
#include "ktlb_uapi.h"

#define NOBODY 65534
#define ROOM 7UL /* small, so that reads have to resume */

#define refused(code, fd, request, arg) must(ioctl(fd, request, arg) == -1 && errno == (code))

static const unsigned long reads[] = { KTLB_IOC_WALK, KTLB_IOC_EXTENTS, KTLB_IOC_HISTOGRAM,
				       KTLB_IOC_ALIGNED };
static struct ktlb_extent buffer[ROOM];

static int attach(int pid)
{
	int fd = open("/dev/ktlb", O_RDONLY);

	must(fd >= 0 &&
	     !ioctl(fd, KTLB_IOC_ATTACH, &(struct ktlb_attach_arg){ pid, KTLB_ATTACH_TRACK }));
	return fd;
}

static struct ktlb_read_arg whole_space(void)
{
	return (struct ktlb_read_arg){ 0, KTLB_VPN_END, (uintptr_t)buffer, ROOM };
}

static void malformed_attach(int pid)
{
	struct ktlb_read_arg arg = whole_space();
	struct ktlb_attach_arg bad[] = {
		{ pid, 4 },
		{ pid, KTLB_ATTACH_HOOKED },
		{ pid, 0, { 0, 1 } },
		{ 0 },
		{ -1 },
		{ pid, KTLB_ATTACH_TRACK | KTLB_ATTACH_COMPLETE },
		{ pid, KTLB_ATTACH_NO_AUDIT },
	};
	int fd = open("/dev/ktlb", O_RDONLY);
	struct ktlb_status status;

	refused(ENOTTY, fd, _IO(KTLB_IOC_MAGIC, 99), NULL);
	refused(ENOTTY, fd, _IOR(KTLB_IOC_MAGIC, 0, int), &status);
	refused(EFAULT, fd, KTLB_IOC_VERSION, NULL);
	refused(EFAULT, fd, KTLB_IOC_ATTACH, NULL);
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		refused(EINVAL, fd, KTLB_IOC_ATTACH, &bad[i]);
	refused(ESRCH, fd, KTLB_IOC_ATTACH, &(struct ktlb_attach_arg){ 4000000 });
	refused(ENOTCONN, fd, KTLB_IOC_STATUS, &status);
	refused(ENOTCONN, fd, KTLB_IOC_CHANGES, &(struct ktlb_changes_arg){ 0 });
	refused(ENOTCONN, fd, KTLB_IOC_DIRTY, &(struct ktlb_dirty_arg){ 0 });
	for (size_t i = 0; i < ARRAY_SIZE(reads); i++)
		refused(ENOTCONN, fd, reads[i], &arg);
	close(fd);
}

static void malformed(int pid)
{
	uintptr_t to = (uintptr_t)buffer;
	struct ktlb_read_arg bad_reads[] = {
		{ 2, 1, to, 1 },    { 0, KTLB_VPN_END + 1, to, 1 }, { 0, 1, to, 0 },
		{ 0, 1, to, 1, 1 }, { 0, 1, to, 1, 0, { 0, 1 } },
	};
	/* The first range is good, and must not be applied either. */
	struct ktlb_range ranges[] = { { 0, KTLB_VPN_END }, { 5, 5 }, { 0, KTLB_VPN_END + 1 } };
	struct ktlb_dirty_arg bad_dirty[] = {
		{ (uintptr_t)ranges, 2, KTLB_DIRTY_ALL },
		{ (uintptr_t)&ranges[2], 1 },
		{ (uintptr_t)ranges, 1, 2 },
		{ (uintptr_t)ranges, UINT32_MAX },
		{ (uintptr_t)ranges, 1, 0, 0, { 1 } },
	};
	struct ktlb_status before, after;
	int fd = attach(pid);

	must(!ioctl(fd, KTLB_IOC_STATUS, &before));
	malformed_attach(pid);
	refused(EBUSY, fd, KTLB_IOC_ATTACH, &(struct ktlb_attach_arg){ pid });
	refused(EFAULT, fd, KTLB_IOC_STATUS, NULL);
	refused(EFAULT, fd, KTLB_IOC_DIRTY, (&(struct ktlb_dirty_arg){ 8, 1 }));
	for (size_t i = 0; i < ARRAY_SIZE(bad_dirty); i++)
		refused(EINVAL, fd, KTLB_IOC_DIRTY, &bad_dirty[i]);
	for (size_t i = 0; i < ARRAY_SIZE(reads); i++) {
		refused(EFAULT, fd, reads[i], NULL);
		refused(EFAULT, fd, reads[i],
			(&(struct ktlb_read_arg){ 0, KTLB_VPN_END, 8, UINT32_MAX }));
		for (size_t n = 0; n < ARRAY_SIZE(bad_reads); n++)
			refused(EINVAL, fd, reads[i], &bad_reads[n]);
	}
	must(!ioctl(fd, KTLB_IOC_STATUS, &after) && !memcmp(&before, &after, sizeof(before)));
}

static void become_nobody(void)
{
	must(!setgid(NOBODY) && !setuid(NOBODY));
}

/* Files that were opened with privilege give nothing without it. */
static void unprivileged(int pid)
{
	struct ktlb_read_arg arg = whole_space();
	int fd = attach(pid), file;
	char path[64];

	snprintf(path, sizeof(path), "/sys/kernel/ktlb/%d/histogram", pid);
	file = open(path, O_RDONLY);
	must(file >= 0);
	become_nobody();
	must(open("/dev/ktlb", O_RDONLY) < 0);
	must(read(file, path, sizeof(path)) < 0 && errno == EPERM);
	for (size_t i = 0; i < ARRAY_SIZE(reads); i++)
		refused(EPERM, fd, reads[i], &arg);
}

static void print(int pid, unsigned long request)
{
	const struct ktlb_aligned *entries = (void *)buffer;
	const struct ktlb_bin *bins = (void *)buffer;
	int fd = attach(pid);

	for (struct ktlb_read_arg arg = whole_space(); arg.start < arg.end; arg.nr = ROOM) {
		must(!ioctl(fd, request, &arg));
		for (size_t i = 0; i < arg.nr && request == KTLB_IOC_ALIGNED; i++)
			printf("0x%llx %u %u\n", entries[i].vpn * PAGE, entries[i].k,
			       entries[i].contiguity);
		for (size_t i = 0; i < arg.nr && request == KTLB_IOC_HISTOGRAM; i++)
			printf("%llu %llu\n", bins[i].size, bins[i].count);
	}
}

/* Stays inside the module until it is killed or the process is gone. */
static void loop(int pid)
{
	struct ktlb_status status;
	int fd = attach(pid);

	while (!ioctl(fd, KTLB_IOC_DIRTY, &(struct ktlb_dirty_arg){ .flags = KTLB_DIRTY_ALL }) &&
	       (!ioctl(fd, KTLB_IOC_STATUS, &status) || errno != ESRCH))
		continue;
}

static void ignore(int number)
{
}

/* A signal with a handler arrives at a different moment of each attach, and of each track. */
static void signals(const char *pid)
{
	must(!sigaction(SIGALRM, &(struct sigaction){ .sa_handler = ignore }, NULL));
	for (long us = 10; us < 1500; us += 10) {
		const struct itimerval timer = { .it_value.tv_usec = us };

		must(!setitimer(ITIMER_REAL, &timer, NULL));
		close(attach((int)parse_amount(pid)));
		must(!setitimer(ITIMER_REAL, &timer, NULL));
		write_file("/sys/kernel/ktlb/track", pid);
		write_file("/sys/kernel/ktlb/untrack", pid);
	}
}

int main(int argc, char **argv)
{
	must(argc >= 3);
	if (!strcmp(argv[1], "as-nobody")) {
		become_nobody();
		must(!execvp(argv[2], argv + 2));
	} else if (!strcmp(argv[1], "malformed")) {
		malformed((int)parse_amount(argv[2]));
	} else if (!strcmp(argv[1], "unprivileged")) {
		unprivileged((int)parse_amount(argv[2]));
	} else if (!strcmp(argv[1], "loop")) {
		loop((int)parse_amount(argv[2]));
	} else if (!strcmp(argv[1], "signals")) {
		signals(argv[2]);
	} else {
		print((int)parse_amount(argv[2]),
		      strcmp(argv[1], "aligned") != 0 ? KTLB_IOC_HISTOGRAM : KTLB_IOC_ALIGNED);
	}
	return 0;
}
