/* SPDX-License-Identifier: GPL-2.0 */
/* How a sampler of isolated samples is opened. */
#ifndef KTLB_SAMPLE_OPTIONS_H
#define KTLB_SAMPLE_OPTIONS_H

#include <stdbool.h>

struct sampler_options {
	const char *name;     /* NULL for the best kind that opens */
	unsigned int rate_hz; /* 0 for the default */
	bool merge_threads;
	const char *sysfs; /* NULL for /sys */
	bool only_threads; /* find which threads run, for sampler_pick(), and no addresses */
};

#endif
