/* SPDX-License-Identifier: GPL-2.0 */
/* Children whose accesses are known, for the tests of sampling. */
#ifndef KTLB_TESTS_CHILDREN_H
#define KTLB_TESTS_CHILDREN_H

#include <dirent.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "unit.h"

#define TABLE_PAGES 2048
#define TABLE_BYTES ((size_t)TABLE_PAGES << KTLB_PAGE_SHIFT)
/* A test waits for a condition for this many ticks, however slow the machine. */
#define PATIENCE 1200
#define UNINSTRUMENTED __attribute__((noinline, no_sanitize("address", "undefined")))

/* Two tables at the same addresses in the test and in its children, which fault them in. */
static char *tables[2];
/* In a child, reading this waits for release_child(). */
static int gate;

struct child {
	pid_t pid;
	int gate;
};

static inline bool is_in_table(int table, u64 page)
{
	return page - ((uintptr_t)tables[table] >> KTLB_PAGE_SHIFT) < TABLE_PAGES;
}

static UNINSTRUMENTED __attribute__((unused)) void wander(volatile char *table, long steps)
{
	for (u64 at = 1; table && steps--;) {
		at = at * 6364136223846793005ULL + 1;
		table[at >> 32 & (TABLE_BYTES - 1)]++;
	}
}

static inline void *wander_for_ever(void *table)
{
	wander(table, -1);
	return NULL;
}

static inline void wait_at_gate(void)
{
	char byte;

	if (read(gate, &byte, 1) != 1)
		_exit(0);
}

static inline void release_child(struct child child)
{
	assert_int_equal(write(child.gate, "", 1), 1);
}

/* The child runs @body once it is first released, and dies with the test. */
static inline struct child start_child(void (*body)(void))
{
	int ends[2];
	pid_t pid;

	for (size_t i = 0; i < ARRAY_SIZE(tables) && !tables[i]; i++) {
		tables[i] = mmap(NULL, TABLE_BYTES, PROT_READ | PROT_WRITE,
				 MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
		madvise(tables[i], TABLE_BYTES, MADV_NOHUGEPAGE);
	}
	assert_int_equal(pipe(ends), 0);
	pid = fork();
	assert_true(pid >= 0);
	if (pid) {
		close(ends[0]);
		return (struct child){ pid, ends[1] };
	}
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	close(ends[1]);
	gate = ends[0];
	wait_at_gate();
	body();
	_exit(0);
}

static inline void end_child(struct child child)
{
	kill(child.pid, SIGKILL);
	waitpid(child.pid, NULL, 0);
	close(child.gate);
}

static inline size_t count_entries(const char *directory)
{
	DIR *list = opendir(directory);
	size_t nr = 0;

	assert_non_null(list);
	while (readdir(list))
		nr++;
	closedir(list);
	return nr - 2;
}

static inline size_t count_descriptors(void)
{
	return count_entries("/proc/self/fd");
}

/* Makes the directories on the way too. */
static inline void write_text(const char *path, const char *mode, const char *text)
{
	char parent[256];
	FILE *file;

	for (const char *at = path; (at = strchr(at + 1, '/'));) {
		snprintf(parent, sizeof(parent), "%.*s", (int)(at - path), path);
		mkdir(parent, 0700);
	}
	file = fopen(path, mode);
	assert_non_null(file);
	fputs(text, file);
	fclose(file);
}

#endif
