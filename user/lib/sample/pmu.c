// SPDX-License-Identifier: GPL-2.0
/* The hardware's address-sampling events, as sysfs describes them. */
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>

#include "sample/perf.h"

static char *read_attribute(const char *directory, const char *pmu, const char *group,
			    const char *name)
{
	char path[PATH_MAX];

	snprintf(path, sizeof(path), "%s/%s/%s/%s", directory, pmu, group, name);
	return ktlb_read_file(AT_FDCWD, path);
}

static bool read_type(const char *directory, const char *pmu, struct perf_event_attr *attr)
{
	char *text = read_attribute(directory, pmu, ".", "type");

	if (!text)
		return false;
	attr->type = strtoul(text, NULL, 10);
	free(text);
	return true;
}

/* A term is "umask=0x1", and its format "config:8-15". */
static bool set_term(const char *directory, const char *pmu, char *term,
		     struct perf_event_attr *attr)
{
	const char *name = strsep(&term, "=");
	char *format = read_attribute(directory, pmu, "format", name);
	const char *colon = format ? strchr(format, ':') : NULL;
	u64 value = term ? strtoull(term, NULL, 0) : 1;

	if (colon) {
		value <<= strtoul(colon + 1, NULL, 10) % 64;
		if (!strncmp(format, "config1:", 8))
			attr->config1 |= value;
		else if (!strncmp(format, "config2:", 8))
			attr->config2 |= value;
		else
			attr->config |= value;
	}
	free(format);
	return colon;
}

static bool read_event(const char *directory, const char *pmu, const char *name,
		       struct perf_event_attr *attr)
{
	char *text = read_attribute(directory, pmu, "events", name), *rest = text, *term;
	bool valid = text && read_type(directory, pmu, attr);

	while (valid && (term = strsep(&rest, ",\n")) && *term)
		valid = set_term(directory, pmu, term, attr);
	free(text);
	attr->exclude_kernel = attr->exclude_hv = 1;
	return valid;
}

bool pmu_pebs(const char *directory, struct perf_event_attr *event, struct perf_event_attr *leader)
{
	if (!read_event(directory, "cpu", "mem-loads", event))
		return false;
	event->precise_ip = 2;
	/* Sapphire Rapids samples loads only in a group under this event. */
	read_event(directory, "cpu", "mem-loads-aux", leader);
	return true;
}

/* IBS refuses the exclude bits, so the sampler drops kernel samples itself. */
bool pmu_ibs(const char *directory, struct perf_event_attr *event, struct perf_event_attr *leader)
{
	return read_type(directory, "ibs_op", event);
}
