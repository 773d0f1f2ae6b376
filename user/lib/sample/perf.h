/* SPDX-License-Identifier: GPL-2.0 */
/*
 * perf events on every thread of some processes.
 *
 * A new thread inherits its creator's events, but perf maps an inherited event only if it is bound
 * to one CPU. That takes a descriptor for each thread on each CPU; all of them share one ring a
 * CPU. Where that would be too many descriptors, a process is attached "by thread" instead: each
 * thread has one unbound event and a small ring, and a new thread is attached when the rings are
 * next read.
 */
#ifndef KTLB_SAMPLE_PERF_H
#define KTLB_SAMPLE_PERF_H

#include "sample/pmu.h"
#include "sample/ring.h"

/* What the processes share. */
struct perf {
	struct cpus online;
	struct ring *rings; /* by CPU, and mapped on first use */
	int nr_cpus;	    /* the highest that is online, plus 1 */
	size_t ring_bytes, thread_ring_bytes;
	size_t nr_fds, fd_budget; /* of events; past the budget, processes are attached by thread */
};

/* The events of one process. Zeroed, it has none. */
struct attachment {
	pid_t pid;
	const struct plan *plan;
	bool by_thread;
	struct attached_thread {
		pid_t tid;
		struct ring ring; /* if by thread */
		int *fds;
		size_t nr_fds, capacity;
	} * threads;
	size_t nr_threads, capacity, nr_fds;
};

/* Calls that return int give 0 or a negative errno. @bytes_a_tick is what one thread may write. */
int perf_init(struct perf *perf, const struct cpus *online, size_t bytes_a_tick);
/* Calls @take with each record in the rings that the processes share. */
void perf_read(struct perf *perf, record_fn take, void *context);
/* Detach every process first. */
void perf_destroy(struct perf *perf);

/* @plan must outlast the attachment. On failure nothing stays attached. */
int perf_attach(struct perf *perf, struct attachment *attachment, pid_t pid,
		const struct plan *plan);
void perf_detach(struct perf *perf, struct attachment *attachment);
/* Starts or stops all of the events, the inherited ones too. */
void attachment_enable(const struct attachment *attachment, bool enable);

/* These three are for a process that is attached by thread. */
void attachment_read(struct attachment *attachment, record_fn take, void *context);
int perf_attach_new_threads(struct perf *perf, struct attachment *attachment);
void perf_detach_thread(struct perf *perf, struct attachment *attachment, pid_t tid);

#endif
