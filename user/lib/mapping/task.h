/* SPDX-License-Identifier: GPL-2.0 */
/* What /proc says of a process or thread, apart from its memory. */
#ifndef KTLB_TASK_H
#define KTLB_TASK_H

#include "util/util.h"

struct task_stat {
	char name[64];
	pid_t parent, session;
	u64 start_ticks; /* since boot; with the PID, it identifies a process */
	bool is_kthread;
	bool has_memory;
	bool has_threads; /* others than this one */
};

/* Reads the stat file in @dir, a directory of /proc. Returns 0, -ESRCH or another errno. */
int task_read_stat(int dir, struct task_stat *stat);
int task_read_stat_of(pid_t pid, struct task_stat *stat);
/* The process that thread @tid belongs to, or a negative errno. */
pid_t task_process_of(pid_t tid);
/*
 * Given the directory /proc/PID, opens that of a thread which has the process's memory: once the
 * main thread has exited, only the others show it. Returns a descriptor or a negative errno.
 */
int task_open_live_thread(int dir, pid_t *tid);
/* What to do about @code, an errno from a file of /proc/PID. */
const char *task_remedy(int code);
/* Explains @code, which one of the above gave for @pid. */
int task_error(pid_t pid, int code, struct ktlb_error *error);

/* False for a zombie. A process whose main thread has exited runs on in its other threads. */
static inline bool task_runs(const struct task_stat *stat)
{
	return stat->has_memory || stat->has_threads;
}

/* Fails unless @stat is that of a user process that runs. */
int task_check(pid_t pid, const struct task_stat *stat, struct ktlb_error *error);

#endif
