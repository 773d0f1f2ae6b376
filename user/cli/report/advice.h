/* SPDX-License-Identifier: GPL-2.0 */
/* What a report shows of the JSON of 'ktlb advise'. */
#ifndef KTLB_REPORT_ADVICE_H
#define KTLB_REPORT_ADVICE_H

#include "cli/report/dataset.h"
#include "cli/report/figure.h"

/* The curve of misses against the memory that is made huge, for each dataset that has advice. */
void plot_advice(struct page *page, const struct datasets *sets);
void write_regions(FILE *out, const struct dataset *set);

#endif
