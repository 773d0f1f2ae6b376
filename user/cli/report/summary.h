/* SPDX-License-Identifier: GPL-2.0 */
/* The opening of a report. */
#ifndef KTLB_REPORT_SUMMARY_H
#define KTLB_REPORT_SUMMARY_H

#include "cli/report/sweeps.h"

/* What was measured, and what was found. */
void write_summary(FILE *out, const struct datasets *sets, const struct sweep *sweeps);

#endif
