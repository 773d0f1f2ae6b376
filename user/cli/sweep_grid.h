/* SPDX-License-Identifier: GPL-2.0 */
/* The combinations of a sweep: an axis for each --vary, and a point for each choice of values. */
#ifndef KTLB_CLI_SWEEP_GRID_H
#define KTLB_CLI_SWEEP_GRID_H

#include "common/options.h"

struct grid_axis {
	const struct flag *flag;
	char *values; /* each ends in a NUL */
	size_t nr_values;
	int width; /* of the longest of its name and its values */
};

/* Zeroed, it is empty. */
struct grid {
	struct grid_axis axes[MAX_VARIED];
	size_t nr_axes, nr_points;
};

/* Returns an exit status, having said why. Destroy the grid either way. */
int grid_parse(struct grid *grid, const struct settings *settings);
/* Stores the flags of point @number, one for each axis. The last axis changes fastest. */
void grid_point(const struct grid *grid, size_t number, struct given *values);
void grid_destroy(struct grid *grid);

#endif
