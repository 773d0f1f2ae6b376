// SPDX-License-Identifier: GPL-2.0
/*
 * Preloaded, it pretends to be another machine: PRETEND is abi, page-size or no-pagemap-scan.
 * With PRETEND_HUGETLB, every mapped file is on a hugetlbfs whose pages have that many bytes.
 */
#include <dlfcn.h>
#include <linux/magic.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/statfs.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "ktlb_uapi.h"

static bool pretends(const char *what)
{
	const char *wanted = getenv("PRETEND");

	return wanted && !strcmp(wanted, what);
}

long sysconf(int name)
{
	long (*real)(int) = dlsym(RTLD_NEXT, "sysconf");

	return name == _SC_PAGESIZE && pretends("page-size") ? 65536 : real(name);
}

int open(const char *path, int flags, unsigned int mode)
{
	return (int)syscall(SYS_open,
			    pretends("abi") && !strcmp(path, "/dev/ktlb") ? "/dev/null" : path,
			    flags, mode);
}

int statfs(const char *path, struct statfs *fs)
{
	const char *bytes = getenv("PRETEND_HUGETLB");
	int err = (int)syscall(SYS_statfs, path, fs);

	if (!err && bytes && strstr(path, "/map_files/")) {
		fs->f_type = HUGETLBFS_MAGIC;
		fs->f_bsize = strtol(bytes, NULL, 10);
	}
	return err;
}

int ioctl(int fd, unsigned long request, void *arg)
{
	if (_IOC_TYPE(request) == 'f' && pretends("no-pagemap-scan"))
		return -1;
	if (request != KTLB_IOC_VERSION)
		return (int)syscall(SYS_ioctl, fd, request, arg);
	((struct ktlb_version_arg *)arg)->abi = KTLB_ABI_VERSION + 1;
	return 0;
}
