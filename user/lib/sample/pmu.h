/* SPDX-License-Identifier: GPL-2.0 */
/* Which perf events a sampler opens, and on which CPUs, as sysfs describes them. */
#ifndef KTLB_SAMPLE_PMU_H
#define KTLB_SAMPLE_PMU_H

#include <linux/perf_event.h>

#include "util/util.h"

/* The most that an x86-64 kernel can be built for. */
#define MAX_CPUS 8192
/* Loads, their leader and stores, on each of three kinds of core. */
#define MAX_PLANNED 9

struct cpus {
	u64 bits[MAX_CPUS / 64];
};

static inline bool cpus_have(const struct cpus *cpus, int cpu)
{
	return cpus->bits[cpu / 64] >> cpu % 64 & 1;
}

/* The events to open on each thread. */
struct plan {
	struct planned {
		struct perf_event_attr attr;
		struct cpus cpus; /* that have the event */
		bool follows;	  /* it joins a group that the event before it leads */
	} events[MAX_PLANNED];
	size_t nr;
};

/* In all of these, @sysfs is where sysfs is mounted. */
void pmu_online_cpus(const char *sysfs, struct cpus *cpus);

/* Appends an event for all CPUs, and returns it. */
struct planned *plan_add(struct plan *plan, const struct perf_event_attr *attr);
/* These append events that are like @common. They append none if the machine lacks them. */
void plan_pebs(struct plan *plan, const struct perf_event_attr *common, const char *sysfs);
void plan_ibs(struct plan *plan, const struct perf_event_attr *common, const char *sysfs);

#endif
