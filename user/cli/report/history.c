// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "cli/report/history.h"

/* About one for each pixel of a plot's width. */
#define COLUMNS 700
#define MAX_POINTS 4096

static int by_time(const void *a, const void *b)
{
	const struct point *p = a, *q = b;

	return (p->x > q->x) - (p->x < q->x);
}

/* Keeps both ends, and the lowest and highest point of each column, so that no spike is lost. */
static void thin(struct history *history)
{
	struct point *points = history->points;
	size_t last = history->nr - 1, kept = 1;
	double width;

	qsort(points, history->nr, sizeof(*points), by_time);
	width = (points[last].x - points[0].x) / COLUMNS;
	for (size_t i = 1; i < last;) {
		double end = points[i].x + width;
		size_t low = i, high = i;

		for (i++; i < last && points[i].x <= end; i++) {
			low = points[i].y < points[low].y ? i : low;
			high = points[i].y > points[high].y ? i : high;
		}
		points[kept++] = points[ktlb_min(low, high)];
		if (low != high)
			points[kept++] = points[ktlb_max(low, high)];
	}
	points[kept++] = points[last];
	history->nr = kept;
}

int history_add(struct history *history, double time, u64 pages, u64 chunks)
{
	if (!isfinite(time) || !chunks)
		return 0;
	if (history->nr >= MAX_POINTS)
		thin(history);
	if (ktlb_reserve(history->points, history->capacity, history->nr + 1))
		return -ENOMEM;
	history->points[history->nr++] = (struct point){ time, (double)pages / (double)chunks };
	return 0;
}

void history_finish(struct history *history)
{
	if (!history->nr)
		return;
	qsort(history->points, history->nr, sizeof(*history->points), by_time);
	for (size_t i = history->nr; history->clock == IN_SECONDS && i--;)
		history->points[i].x -= history->points[0].x;
}
