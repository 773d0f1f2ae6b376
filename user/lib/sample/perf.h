/* SPDX-License-Identifier: GPL-2.0 */
/* One perf event on every thread of a process, present and future, with a ring for each CPU. */
#ifndef KTLB_SAMPLE_PERF_H
#define KTLB_SAMPLE_PERF_H

#include <linux/perf_event.h>

#include "util/util.h"

/* Zeroed, it is closed. */
struct perf {
	struct perf_ring {
		int fd;
		struct perf_event_mmap_page *page;
	} * rings;
	size_t nr_cpus;
	int *fds;
	size_t nr_fds, fds_capacity;
	u64 lost;
};

/* With a @leader, each event joins a group under one of those. Returns 0 or a negative errno. */
int perf_open(struct perf *perf, pid_t pid, const struct perf_event_attr *event,
	      const struct perf_event_attr *leader);
/* Calls @take with the 8-byte words of each sample since the last call. */
void perf_drain(struct perf *perf, void (*take)(void *context, const u64 *words, size_t nr),
		void *context);
void perf_close(struct perf *perf);

/* pmu.c. Both take the kernel's directory of PMUs, and return false if the event is not there. */
#define PMU_DIRECTORY "/sys/bus/event_source/devices"
bool pmu_pebs(const char *directory, struct perf_event_attr *event, struct perf_event_attr *leader);
bool pmu_ibs(const char *directory, struct perf_event_attr *event, struct perf_event_attr *leader);

#endif
