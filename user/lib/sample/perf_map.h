/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The names that a JIT gives its code in /tmp/perf-PID.map, in lines of "START SIZE NAME".
 * The process writes that file and anyone can write to /tmp, so nothing in it is trusted.
 */
#ifndef KTLB_SAMPLE_PERF_MAP_H
#define KTLB_SAMPLE_PERF_MAP_H

#include "util/util.h"

/* Zeroed, it is empty. */
struct perf_map {
	struct jit_function {
		u64 start, end;
		u64 reach; /* the highest end among this one and those before it */
		u32 name;  /* where it is in the names, so later lines have higher ones */
	} * functions;	   /* by start */
	size_t nr, capacity;
	char *names;
	size_t names_bytes, names_capacity;

	/* How far the file has been read, and the bytes just before there. */
	u64 inode, offset;
	char tail[128];
	size_t tail_bytes;
	bool in_long_line;
};

/* Reads what has been added. @dir is the directory of process @pid in /proc, or of a thread. */
void perf_map_update(struct perf_map *map, pid_t pid, int dir, u64 start_ticks);
/* The name on the last line that covers @ip, or NULL. It lasts until the next update. */
const char *perf_map_name(const struct perf_map *map, u64 ip);
/* Leaves it empty. */
void perf_map_destroy(struct perf_map *map);

#endif
