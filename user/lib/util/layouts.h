/* SPDX-License-Identifier: GPL-2.0 */
/* The shapes of a mapping's and a histogram's export, for the library and for the report. */
#ifndef KTLB_LAYOUTS_H
#define KTLB_LAYOUTS_H

#include "util/json.h"
#include "util/table.h"

/* The most rows that a file may have, of those kinds that are held in memory. */
#define MAX_ROWS (1UL << 26)
/* How the histogram of a scan in text starts. */
#define TEXT_HISTOGRAM_HEADER "chunk size   k       chunks "

/* An optional page_bytes follows these. */
enum mapping_column {
	MAPPING_VADDR,
	MAPPING_PFN,
	MAPPING_PAGES,
	MAPPING_PERMS,
	MAPPING_PAGE_SIZE,
	NR_MAPPING_COLUMNS
};

/* Only the first two are required. */
enum histogram_column {
	HISTOGRAM_SIZE,
	HISTOGRAM_COUNT,
	HISTOGRAM_TIME,
	HISTOGRAM_PID,
	HISTOGRAM_TARGET,
	HISTOGRAM_DISTINCT_PAGES,
	HISTOGRAM_PAGE_BYTES
};

extern const struct table_layout mapping_layout, histogram_layout;

/* Zeroed, it is empty. */
struct bins {
	struct ktlb_bin *at;
	size_t nr, capacity;
};

/* In these, @name is the file's, for messages. */
int bins_add(struct bins *bins, struct ktlb_bin bin, const char *name, struct ktlb_error *error);
/* Adds the "histogram" of a scan's @object. */
int bins_add_json(struct bins *bins, const json_t *object, const char *name,
		  struct ktlb_error *error);
/* Reads the present row of a table that has histogram_layout. */
int bin_of_row(const struct table *table, struct ktlb_bin *bin, struct ktlb_error *error);

int fail_too_many_rows(const char *name, struct ktlb_error *error);
/* For a file that has a header and nothing else. */
int fail_no_rows(const char *name, struct ktlb_error *error);

#endif
