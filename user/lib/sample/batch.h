/* SPDX-License-Identifier: GPL-2.0 */
/* One process's samples of one tick, as events: each thread's accesses, then the threads that
 * ended. */
#ifndef KTLB_SAMPLE_BATCH_H
#define KTLB_SAMPLE_BATCH_H

#include "util/util.h"

/* Zeroed, it is empty. */
struct batch {
	uint64_t *pages, *ips;
	pid_t *tids;
	size_t nr, taken, pages_capacity, ips_capacity, tids_capacity;

	/* The threads that have had accesses, and have not been reported as ended. */
	struct seen_thread {
		pid_t tid;
		u32 idle_ticks;
	} * threads;
	size_t nr_threads, nr_checked, threads_capacity;
};

/* Starts a tick, and drops the samples that were not taken. */
void batch_begin(struct batch *batch);
/* Add each thread's samples together. Returns 0 or -ENOMEM. */
int batch_add(struct batch *batch, pid_t tid, u64 address, u64 ip);
/* Has the thread's end reported, as that of one with samples is. Returns 0 or -ENOMEM. */
int batch_note_thread(struct batch *batch, pid_t tid);
/* Takes the next event, if any. @dir is the process's directory in /proc. */
bool batch_next(struct batch *batch, int dir, struct ktlb_stream_event *event);
/* Leaves it empty. */
void batch_destroy(struct batch *batch);

#endif
