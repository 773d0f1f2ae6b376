/* SPDX-License-Identifier: GPL-2.0 */
/* The tables of a report, as HTML. */
#ifndef KTLB_REPORT_TABLES_H
#define KTLB_REPORT_TABLES_H

#include "cli/report/sweeps.h"

/* Whether the tables below show @set. Of a long sweep they show the first run. */
bool has_details(const struct datasets *sets, const struct dataset *set);
/* A row for each run of a sweep. */
void write_sweep(FILE *out, const struct sweep *sweep);
/* A row for each dataset. */
void write_inputs(FILE *out, const struct datasets *sets);
/* A column for each result, with the settings in which they differ first. */
void write_settings(FILE *out, const struct datasets *sets);
/* The schemes of a dataset that has a result, its caveats and its processes. */
void write_result(FILE *out, const struct dataset *set);

#endif
