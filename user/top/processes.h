/* SPDX-License-Identifier: GPL-2.0 */
/* The machine's processes, which a thread lists and scans for the picker. */
#ifndef KTLB_TOP_PROCESSES_H
#define KTLB_TOP_PROCESSES_H

#include <pthread.h>
#include <stdatomic.h>

#include "common/options.h"

struct process_row {
	pid_t pid;
	u64 pages, chunks; /* chunks is 0 until it has been scanned */
	u32 k_mask;
	u64 scan_due_ms;
	char command[200];
};

struct process_list {
	struct process_row *rows;
	size_t nr, capacity;
};

struct processes {
	enum ktlb_source source;
	struct ktlb_knobs knobs;
	atomic_bool stopping;
	pthread_mutex_t lock;	  /* for the list, which only the thread changes */
	struct process_list list; /* by PID */
};

/* The thread is detached, so @processes must last as long as the program. */
int processes_start(struct processes *processes);
/* Replaces @copy with the rows whose command or PID holds @search. */
void processes_copy(struct processes *processes, const char *search, struct process_list *copy);

#endif
