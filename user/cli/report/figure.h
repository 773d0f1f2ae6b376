/* SPDX-License-Identifier: GPL-2.0 */
/* A figure is a chart in the page, with a caption and a link that saves it, and perhaps a file. */
#ifndef KTLB_REPORT_FIGURE_H
#define KTLB_REPORT_FIGURE_H

#include "cli/report/svg.h"

struct page {
	FILE *out;
	const char *svg_dir; /* optional */
	int status;	     /* not 0 once a file could not be written */
	char *svg;	     /* of the open figure */
	size_t svg_length;
};

/* Draws all of @chart but its data. One figure is open at a time. */
void figure_begin(struct page *page, struct chart *chart);
/* @name is that of its file. Neither it nor @caption may be a user's text. */
void figure_end(struct page *page, struct chart *chart, const char *name, const char *caption);

#endif
