/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A sweep is the results of one input under several settings. Nothing in a result marks it as part
 * of one, so those of 'ktlb sweep', of its shards and of separate runs are all found alike.
 */
#ifndef KTLB_REPORT_SWEEPS_H
#define KTLB_REPORT_SWEEPS_H

#include "cli/report/dataset.h"

struct sweep {
	struct sweep *next;
	json_t *varied; /* the names of the settings that vary, the one to plot along x first */
	size_t nr;
	struct dataset *runs[]; /* in the order of the input */
};

/* Returns the first sweep, or NULL, and marks their datasets as swept. */
struct sweep *sweeps_find(struct datasets *sets);
void sweeps_free(struct sweep *first);

/* The value that @run has for the sweep's varied setting number @axis. */
const char *sweep_value(const struct sweep *sweep, const struct dataset *run, size_t axis);
/* The quantity in a value such as "512:8", "0.9" or "16K", or NaN if it is a name. */
double sweep_quantity(const char *value);
/* A scheme's misses for each 1,000 instructions, or each 1,000 accesses if those are not known. */
double sweep_misses(const struct sweep *sweep, const struct dataset *run, const json_t *scheme);
const char *sweep_misses_unit(const struct sweep *sweep);

#endif
