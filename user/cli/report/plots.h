/* SPDX-License-Identifier: GPL-2.0 */
/* The figures of a report. Each function draws only those that the datasets have data for. */
#ifndef KTLB_REPORT_PLOTS_H
#define KTLB_REPORT_PLOTS_H

#include "cli/report/figure.h"
#include "cli/report/sweeps.h"

#define FEW_MISSES_NOTE "† rests on too few misses in base to compare schemes"
#define INTERVAL_NOTE "~ pale marks are estimates; whiskers span 90% intervals"
#define NO_INTERVAL_NOTE "~ pale marks are estimates, with no known interval"

/* The text that a mark shows under the pointer. */
struct line plot_tip(const struct dataset *set, const char *what, const char *value);
/* Gives @chart a key for @set. */
void plot_add_input(struct chart *chart, const struct dataset *set);
/* Notes at the foot of @chart what is uncertain in @result. */
void plot_add_caveats(struct chart *chart, const json_t *result);

void plot_contiguity(struct page *page, const struct datasets *sets);
/* plots_schemes.c */
void plot_schemes(struct page *page, const struct datasets *sets);
/* plots_sweep.c: @number counts the page's sweeps from 1. */
void plot_sweep(struct page *page, const struct sweep *sweep, size_t number);

#endif
