/* SPDX-License-Identifier: GPL-2.0 */
/* The rows of a mapping's export, gathered in any order and then checked as a whole. */
#ifndef KTLB_MAPPING_EXTENT_ROWS_H
#define KTLB_MAPPING_EXTENT_ROWS_H

#include "util/layouts.h"

struct extent_row;

/* Set the two texts and zero the rest. Free @at when done. */
struct extent_rows {
	const char *name, *unit; /* for messages, as in "FILE: line 3" or "FILE: extent 3" */
	struct extent_row *at;
	size_t nr, capacity;
	const struct ktlb_paging
		*paging; /* from the rows of a table; for JSON, set it at the end */
	bool bare_hex;	 /* some number with no 0x has hex letters, so all of those are hex */
};

/* Adds the present row of a table that has mapping_layout. */
int extent_rows_add_csv(struct extent_rows *rows, const struct table *table,
			struct ktlb_error *error);
/* The take_extent() of a struct json_reader. @context is the rows. */
int extent_rows_add_json(void *context, const json_t *extent, struct ktlb_error *error);
struct ktlb_survey *extent_rows_survey(struct extent_rows *rows, struct ktlb_error *error);

/* These read "page_bytes", which is 4096 where it is missing. Each row must agree with *@paging. */
int paging_of_row(const struct table *table, size_t column, const struct ktlb_paging **paging,
		  struct ktlb_error *error);
int paging_of_json(const json_t *object, const char *name, const struct ktlb_paging **paging,
		   struct ktlb_error *error);

#endif
