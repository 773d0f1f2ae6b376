/* SPDX-License-Identifier: GPL-2.0 */
/* The plots of a report. */
#ifndef KTLB_REPORT_PLOTS_H
#define KTLB_REPORT_PLOTS_H

#include "cli/report/svg.h"

struct plot {
	const char *name; /* of its file */
	const char *title, *caption;
	/* Returns false, having written nothing, if no dataset has what it shows. */
	bool (*draw)(struct chart *chart, const struct datasets *sets);
};

/* Ends in one with no name. */
extern const struct plot plots[];

/* The text that a bar shows under the pointer. */
struct line plot_tip(const struct dataset *set, const char *what, const char *value);

/* plots_schemes.c */
bool draw_misses(struct chart *chart, const struct datasets *sets);
bool draw_coverage(struct chart *chart, const struct datasets *sets);
bool draw_cpi(struct chart *chart, const struct datasets *sets);

#endif
