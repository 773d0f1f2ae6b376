/* SPDX-License-Identifier: GPL-2.0 */
/* A curve over time, thinned as it grows to what a plot can show. */
#ifndef KTLB_REPORT_HISTORY_H
#define KTLB_REPORT_HISTORY_H

#include "util/util.h"

/* What the x of a curve counts. */
enum clock {
	IN_SECONDS,
	IN_INSTRUCTIONS,
	IN_READINGS, /* ktlb's text has no times */
};

struct point {
	double x, y;
};

/* Zeroed, it is empty. Free @points when done. */
struct history {
	enum clock clock;
	struct point *points;
	size_t nr, capacity;
};

/* Adds the mean chunk size at @time, if there is one. Times may come in any order. 0 or -ENOMEM. */
int history_add(struct history *history, double time, u64 pages, u64 chunks);
/* Sorts the points, and makes seconds count from the first. */
void history_finish(struct history *history);

#endif
