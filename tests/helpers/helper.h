/* SPDX-License-Identifier: GPL-2.0 */
/* What the programs that the tests run have in common. */
#ifndef KTLB_TESTS_HELPER_H
#define KTLB_TESTS_HELPER_H

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "workloads/workload.h"

#ifdef __x86_64__
#define PAGE 4096UL
#else
#define PAGE ((size_t)getpagesize())
#endif
/* What one page table maps. */
#define HUGE (PAGE / 8 * PAGE)
#define READ_WRITE (PROT_READ | PROT_WRITE)
#define ANONYMOUS (MAP_PRIVATE | MAP_ANONYMOUS)
#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))

#ifndef MADV_COLLAPSE
#define MADV_COLLAPSE 25
#endif

#define must(condition) ((condition) ? (void)0 : err(1, "line %d: %s", __LINE__, #condition))

static inline char *map(void *at, size_t bytes, int protection, int flags, int fd)
{
	char *block = mmap(at, bytes, protection, flags, fd, 0);

	must(block != MAP_FAILED);
	return block;
}

/* Starts on a huge page's boundary. */
static inline char *map_aligned(size_t bytes, int advice)
{
	char *block = map(NULL, bytes + HUGE, READ_WRITE, ANONYMOUS, -1);

	block += -(uintptr_t)block % HUGE;
	madvise(block, bytes, advice);
	return block;
}

static inline char *touch(char *block, size_t bytes)
{
	for (size_t offset = 0; offset < bytes; offset += PAGE)
		((volatile char *)block)[offset] = 1;
	return block;
}

static inline void write_file(const char *path, const char *text)
{
	int fd = open(path, O_WRONLY);

	must(fd >= 0 && write(fd, text, strlen(text)) > 0);
	close(fd);
}

#endif
