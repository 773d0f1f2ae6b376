// SPDX-License-Identifier: GPL-2.0
/* The table of trace formats. */
#include <stdio.h>
#include <strings.h>

#include "trace/format.h"

/* clang-format off */
const struct trace_format *const trace_formats[] = {
	&format_perf_addr, /* a kind of addr that is told only by content, so it has no name to list */
	&format_addr,
	&format_perf_script,
	&format_perf_mem,
	&format_lackey,
	&format_gem5,
	&format_ramulator_cpu,
	&format_ramulator_ldst,
	&format_dinero,
	&format_pinatrace,
	&format_usimm,
	&format_addr_kind,
	&format_execlog,
	&format_memtrace_x86,
	&format_memtrace_simple,
	&format_table,
	&format_drmemtrace,
	&format_champsim,
	&format_cloudsuite,
	NULL,
};
/* clang-format on */

static const struct trace_format *const *const named = trace_formats + 1;

const char *ktlb_trace_format(size_t index)
{
	return index < ARRAY_SIZE(trace_formats) - 2 ? named[index]->name : NULL;
}

const struct trace_format *format_named(const char *name, struct ktlb_error *error)
{
	char known[512] = "";

	for (const struct trace_format *const *format = named; *format; format++) {
		size_t used = strlen(known);

		if (!strcasecmp(name, (*format)->name))
			return *format;
		snprintf(known + used, sizeof(known) - used, "%s%s", used ? ", " : "",
			 (*format)->name);
	}
	ktlb_error_set(error, EINVAL, "unknown trace format '%s': choose from %s", name, known);
	return NULL;
}
