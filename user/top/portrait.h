/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A portrait is what the dashboard shows of a mapping. It never changes once it is made, so frames
 * share it for as long as the mapping stays the same.
 */
#ifndef KTLB_TOP_PORTRAIT_H
#define KTLB_TOP_PORTRAIT_H

#include <stdatomic.h>

#include "common/profile.h"

/* The most VMAs, and functions, that a frame lists. */
#define MAX_LISTED 200
#define MAP_CELLS 4096

struct vma_row {
	pid_t pid;
	struct ktlb_range range;
	unsigned int perms;
	struct ktlb_shape shape;
	const char *name;
	u64 missed; /* of the samples; 0 but in a frame's own copy */
};

/* The map is the mapped pages in address order, cut into cells of equal page count. */
struct cell {
	u64 vpn;     /* of its first page */
	float level; /* the mean, over its pages, of log2 of their chunk's size */
};

struct portrait {
	atomic_uint references;
	struct profile profile;
	struct vma_row *vmas; /* the worst, worst first; NULL if they are not known */
	size_t nr_vmas, nr_all_vmas;
	char *names; /* of those VMAs */
	struct cell *cells;
	size_t nr_cells;
};

struct portrait_options {
	struct ktlb_knobs knobs;
	const char *schemes;
	bool for_screen; /* which alone shows the map */
};

/* For qsort(): most misses first, and then most pages that are not in huge ones. */
int vma_rows_worst_first(const void *a, const void *b);

/* These two return NULL if memory runs out. */
struct portrait *portrait_of_process(pid_t pid, const struct ktlb_survey *survey,
				     const struct ktlb_vmas *vmas,
				     const struct portrait_options *options);
/* The sum of several has no map. */
struct portrait *portrait_of_several(struct portrait *const *parts, size_t nr);
/* These two take and drop a reference, and accept NULL. */
struct portrait *portrait_get(struct portrait *portrait);
void portrait_put(struct portrait *portrait);

#endif
