/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What a colour means. Inputs, schemes and the parts of CPI each have colours of their own, so no
 * colour means two things on a page. Dashes, markers and numbers repeat it for print in grey.
 */
#ifndef KTLB_REPORT_STYLE_H
#define KTLB_REPORT_STYLE_H

#include <stddef.h>

#define NR_INPUT_STYLES 24

struct style {
	const char *colour;
	const char *dashes; /* as for stroke-dasharray; NULL for a solid line */
	const char *marker; /* an SVG path, relative to the point; NULL for none */
};

struct style style_of_input(size_t number);
/* A scheme with an argument, such as block:16, has its family's style. */
struct style style_of_scheme(const char *name);
/* Regular hits, coalesced hits, misses, or all three together. */
struct style style_of_cpi_part(size_t part);

#endif
