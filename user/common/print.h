/* SPDX-License-Identifier: GPL-2.0 */
/* The objects of export.h as text and as CSV. */
#ifndef KTLB_COMMON_PRINT_H
#define KTLB_COMMON_PRINT_H

#include "common/export.h"

/* What is said of every figure that comes from samples. Documentation/study.md measures it. */
#define ESTIMATE_NOTE \
	"~ estimate from samples: half are within 7 points, but some are 50 points off"

void print_scan(FILE *out, const json_t *scan);
void print_result(FILE *out, const json_t *result);

/* With @keyed, each row also has the time, the PID and the name. */
void print_scan_csv(FILE *out, const json_t *scan, bool keyed, bool header);
void print_result_csv(FILE *out, const json_t *result, bool header);
/* CSV by default. In JSON, the keys of @about come before the extents. */
void print_mapping(FILE *out, const struct ktlb_mapping *mapping, const json_t *about,
		   enum format format);

#endif
