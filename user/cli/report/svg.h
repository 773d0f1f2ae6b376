/* SPDX-License-Identifier: GPL-2.0 */
/* Axes, legends and marks. Styles are attributes, so a plot stands alone as a file. */
#ifndef KTLB_REPORT_SVG_H
#define KTLB_REPORT_SVG_H

#include "cli/report/dataset.h"

enum scale {
	SCALE_LINEAR,
	SCALE_PERCENT,
	SCALE_LOG2,
	SCALE_PAGES /* log2, shown as bytes */
};

struct axis {
	const char *title;
	enum scale scale;
	double least, most; /* of the data; svg_begin() rounds them out */
	double step;
	/* In place of a scale: equal bands with these names. */
	const struct word *bands;
	size_t nr_bands;
};

struct chart {
	FILE *out;
	const char *title;
	struct axis x, y;
	const char *legend[MAX_DATASETS]; /* NULL for a colour that is not used */
	double left, right, top, bottom;  /* of the plotting area */
};

void svg_begin(struct chart *chart);
void svg_end(struct chart *chart);
/* A bar in slot @slot of @nr_slots within a band, from @from to @to. @tip may be user text. */
void svg_bar(struct chart *chart, size_t band, size_t slot, size_t nr_slots, double from, double to,
	     size_t colour, const char *tip);
/* The name of a slot, written up from the top of its bar. */
void svg_slot_label(struct chart *chart, size_t band, size_t slot, size_t nr_slots, double top,
		    const char *text);
/* With @steps, each value holds until the next point. */
void svg_line(struct chart *chart, const struct point *points, size_t nr, bool steps,
	      size_t colour);
const char *svg_colour(size_t colour);

#endif
