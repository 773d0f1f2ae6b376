// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <unistd.h>

#include "sample/pmu.h"

struct pmu {
	const char *sysfs, *name;
};

static char *read_attribute(struct pmu pmu, const char *group, const char *name)
{
	char path[PATH_MAX];

	snprintf(path, sizeof(path), "%s/bus/event_source/devices/%s/%s/%s", pmu.sysfs, pmu.name,
		 group, name);
	return ktlb_read_file(AT_FDCWD, path);
}

/* Takes the next range from a list such as "0-7,12", and returns false at its end. */
static bool next_range(char **list, unsigned long *first, unsigned long *last)
{
	char *end;

	*first = *last = strtoul(*list, &end, 10);
	if (end == *list)
		return false;
	if (*end == '-')
		*last = strtoul(end + 1, &end, 10);
	*list = end + (*end == ',');
	return true;
}

static void parse_cpus(char *list, struct cpus *cpus)
{
	*cpus = (struct cpus){ 0 };
	for (unsigned long cpu, last; next_range(&list, &cpu, &last);) {
		for (; cpu <= last && cpu < MAX_CPUS; cpu++)
			cpus->bits[cpu / 64] |= 1ULL << cpu % 64;
	}
}

void pmu_online_cpus(const char *sysfs, struct cpus *cpus)
{
	char path[PATH_MAX], all[32], *list;

	snprintf(path, sizeof(path), "%s/devices/system/cpu/online", sysfs);
	list = ktlb_read_file(AT_FDCWD, path);
	if (!list)
		snprintf(all, sizeof(all), "0-%ld", sysconf(_SC_NPROCESSORS_ONLN) - 1);
	parse_cpus(list ? list : all, cpus);
	free(list);
}

struct planned *plan_add(struct plan *plan, const struct perf_event_attr *attr)
{
	struct planned *event = &plan->events[plan->nr++];

	*event = (struct planned){ .attr = *attr };
	memset(&event->cpus, 0xff, sizeof(event->cpus));
	return event;
}

/* Sets the field @name to @value. A field's format lists its bits, as in "config:0-7,32-35". */
static bool set_field(struct pmu pmu, const char *name, u64 value, struct perf_event_attr *attr)
{
	char *format = read_attribute(pmu, "format", name), *bits = format;
	const char *word = strsep(&bits, ":");
	u64 placed = 0;
	bool valid = bits;

	for (unsigned long bit, last; valid && next_range(&bits, &bit, &last);) {
		for (; bit <= last && bit < 64; bit++, value >>= 1)
			placed |= (value & 1) << bit;
	}
	if (valid && !strcmp(word, "config"))
		attr->config |= placed;
	else if (valid && !strcmp(word, "config1"))
		attr->config1 |= placed;
	else if (valid && !strcmp(word, "config2"))
		attr->config2 |= placed;
	else
		valid = false;
	free(format);
	return valid;
}

static bool set_type(struct pmu pmu, struct perf_event_attr *attr)
{
	char *text = read_attribute(pmu, ".", "type");

	if (!text)
		return false;
	attr->type = strtoul(text, NULL, 10);
	free(text);
	return true;
}

/* An event is a list of fields, as in "event=0xcd,umask=0x1,ldlat=3". */
static bool set_event(struct pmu pmu, const char *name, struct perf_event_attr *attr)
{
	char *text = read_attribute(pmu, "events", name), *rest = text, *value;
	bool valid = text && set_type(pmu, attr);

	while (valid && (value = strsep(&rest, ",\n")) && *value) {
		const char *field = strsep(&value, "=");

		valid = set_field(pmu, field, value ? strtoull(value, NULL, 0) : 1, attr);
	}
	free(text);
	attr->exclude_kernel = attr->exclude_hv = 1;
	return valid;
}

static void plan_loads_and_stores(struct plan *plan, const struct perf_event_attr *common,
				  struct pmu pmu)
{
	struct perf_event_attr loads = *common, stores, leader = { 0 };
	bool led = set_event(pmu, "mem-loads-aux", &leader), has_stores;
	size_t first = plan->nr;
	char *cpus;

	loads.precise_ip = 2;
	stores = loads;
	if (!set_event(pmu, "mem-loads", &loads) || plan->nr + 3 > MAX_PLANNED)
		return;
	/*
	 * The kernel brings each event to its own rate, whatever the program's mix. Split the rate
	 * as a typical program does its accesses: two loads to a store.
	 */
	has_stores = set_event(pmu, "mem-stores", &stores);
	stores.sample_freq = ktlb_max(common->sample_freq / 3, 1);
	if (has_stores)
		loads.sample_freq = ktlb_max(common->sample_freq - stores.sample_freq, 1);
	/* Golden Cove cores need this event to lead the loads, and only they list it. */
	if (led)
		plan_add(plan, &leader);
	plan_add(plan, &loads)->follows = led;
	if (has_stores)
		plan_add(plan, &stores);

	cpus = read_attribute(pmu, ".", "cpus");
	for (size_t i = first; cpus && i < plan->nr; i++)
		parse_cpus(cpus, &plan->events[i].cpus);
	free(cpus);
}

void plan_pebs(struct plan *plan, const struct perf_event_attr *common, const char *sysfs)
{
	/* A hybrid CPU has no "cpu", but a PMU for each kind of core, which lists its CPUs. */
	static const char *const names[] = { "cpu", "cpu_core", "cpu_atom", "cpu_lowpower" };

	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		plan_loads_and_stores(plan, common, (struct pmu){ sysfs, names[i] });
}

void plan_ibs(struct plan *plan, const struct perf_event_attr *common, const char *sysfs)
{
	struct pmu pmu = { sysfs, "ibs_op" };
	struct perf_event_attr attr = *common;

	/* Counting cycles, the default, would favour the ops that come after a stall. */
	if (!set_type(pmu, &attr) || !set_field(pmu, "cnt_ctl", 1, &attr))
		return;
	/* Without this filter IBS refuses to exclude the kernel, and the sampler drops its samples.
	 */
	attr.exclude_kernel = set_field(pmu, "swfilt", 1, &attr);
	plan_add(plan, &attr);
}
