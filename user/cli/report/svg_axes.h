/* SPDX-License-Identifier: GPL-2.0 */
/* Between svg_axes.c, which lays a chart out, and svg_marks.c, which draws in it. */
#ifndef KTLB_REPORT_SVG_AXES_H
#define KTLB_REPORT_SVG_AXES_H

#include "cli/report/svg.h"

#define LINE_HEIGHT 11

static inline bool axis_is_log(const struct axis *axis)
{
	return axis->scale == SCALE_LOG2 || axis->scale == SCALE_BYTES;
}

double svg_x(const struct chart *chart, double value);
double svg_y(const struct chart *chart, double value);
double svg_slot_height(const struct chart *chart);
/* The middle of a slot. */
double svg_slot_y(const struct chart *chart, size_t row, size_t slot);
/* @y is the middle of the text's height. */
void svg_text(const struct chart *chart, double x, double y, const char *attributes,
	      const char *text);
/* Opens a path that is stroked in @style, up to where its points go. */
void svg_open_stroke(const struct chart *chart, struct style style);

#endif
