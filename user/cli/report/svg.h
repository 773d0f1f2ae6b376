/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Axes, keys and marks. A chart is as wide as one column of a paper, 3.33 inches, with text of 7.5
 * points. Styles are attributes, so it stands alone as a file.
 */
#ifndef KTLB_REPORT_SVG_H
#define KTLB_REPORT_SVG_H

#include "cli/report/history.h"
#include "cli/report/style.h"
#include "common/text.h"

#define MAX_KEYS (NR_INPUT_STYLES + 4)

enum scale {
	SCALE_LINEAR,
	SCALE_PERCENT,
	SCALE_LOG2,
	SCALE_BYTES, /* log2 */
	SCALE_NAMED, /* from 0 to 1, with ticks that are given */
	SCALE_ROWS,  /* of y: a named row for each group of bars or dots */
};

struct tick {
	struct word name;
	double at; /* with SCALE_NAMED */
};

struct axis {
	const char *title;
	enum scale scale;
	double least, most; /* of the data; svg_begin() rounds them out */
	const struct tick *ticks;
	size_t nr_ticks;
	double step;
};

struct chart {
	FILE *out;
	const char *title, *subtitle; /* the second is optional */
	const char *notes[2];	      /* optional, at the foot */
	struct axis x, y;
	size_t nr_slots;     /* in each row */
	double right_margin; /* for text beside the marks */
	struct key {
		const char *label;
		struct style style; /* with no colour, the label has a line to itself */
	} keys[MAX_KEYS];
	size_t nr_keys;
	double left, right, top, bottom; /* of the plotting area */
};

/* One bar or dot. */
struct mark {
	size_t row, slot;
	double from, to; /* a dot has only the second */
	double error;	 /* half the width of its interval, or NaN */
	bool hollow;	 /* an estimate */
	struct style style;
	const char *tip;  /* shown under the pointer */
	const char *text; /* optional, beside it */
};

/* Any text may be a user's. */
void svg_add_key(struct chart *chart, const char *label, struct style style);
/* The width that @text takes, near enough. */
double svg_text_width(const char *text);
void svg_begin(struct chart *chart);
void svg_end(struct chart *chart);
/* A bar on a linear axis, and a dot on a logarithmic one, which has no zero to start a bar from. */
void svg_mark(struct chart *chart, const struct mark *mark);
/* With @steps, each value holds until the next point. */
void svg_line(struct chart *chart, const struct point *points, size_t nr, bool steps,
	      struct style style);
/* A marker on a line, with a vertical interval unless @error is NaN. */
void svg_point(struct chart *chart, struct point point, double error, bool hollow,
	       struct style style, const char *tip);

struct end_label {
	const char *text;
	struct style style;
	struct point end; /* of its line */
	double y;	  /* where svg_end_labels() puts it */
};

/* Names lines in the right margin, moving the names apart where they would overlap. */
void svg_end_labels(struct chart *chart, struct end_label *labels, size_t nr);

#endif
