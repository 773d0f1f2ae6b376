/* SPDX-License-Identifier: GPL-2.0 */
/* libFuzzer targets. The readers take a path, so the input goes into a file in memory. */
#ifndef KTLB_TESTS_FUZZ_H
#define KTLB_TESTS_FUZZ_H

#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "util/util.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Returns the path. There is one file, which each call fills anew. */
static inline char *file_with(const void *data, size_t size)
{
	static char path[32];
	static int fd = -1;

	if (fd < 0)
		fd = memfd_create("fuzz", 0);
	if (ftruncate(fd, 0) || pwrite(fd, data, size, 0) != (ssize_t)size)
		abort();
	snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	return path;
}

#endif
