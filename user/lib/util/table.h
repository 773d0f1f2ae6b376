/* SPDX-License-Identifier: GPL-2.0 */
/* CSV as people save it: any usual separator, quotes, a title, empty rows, columns in any order. */
#ifndef KTLB_TABLE_H
#define KTLB_TABLE_H

#include "util/input.h"

#define TABLE_MAX_FIELDS 256
#define BOM "\xef\xbb\xbf"

/* A kind of table, known by the columns that it must have. */
struct table_layout {
	const char *const *columns; /* lower case, with '_' between words; ends in NULL */
	size_t required;	    /* the first ones */
	bool headless;		    /* a file of just these columns, in order, needs no header */
	const char *remedy;	    /* for a header that lacks some required columns; optional */
};

struct table {
	struct input *input;
	const struct table_layout *layout;
	char separator;
	bool pending;	/* the fields hold a row that has not been handed out */
	size_t headers; /* that have been passed; files joined with cat have several */
	size_t width;	/* the fields that every row must have */
	int position[TABLE_MAX_FIELDS]; /* of each column of the layout, or -1 */
	char *fields[TABLE_MAX_FIELDS];
	size_t nr_fields;
	char text[INPUT_MAX_LINE + 1]; /* that the fields point into */
};

/*
 * Finds the header, and returns the index of the first of @layouts that it fits.
 * @expected completes "... has no header: it should be ".
 */
int table_open(struct table *table, struct input *input, const struct table_layout *layouts,
	       size_t nr_layouts, const char *expected, struct ktlb_error *error);
/* Moves to the next row that is not empty. Returns 1, or 0 at the end. */
int table_next(struct table *table, struct ktlb_error *error);
/* "" if the file lacks the column. */
const char *table_field(const struct table *table, size_t column);
/* A whole number from @min to @max, in decimal or after 0x. */
int table_count(const struct table *table, size_t column, u64 min, u64 max, u64 *value,
		struct ktlb_error *error);
/* A number that is not negative, perhaps with a decimal comma or a %. An empty field is NaN. */
int table_number(const struct table *table, size_t column, double *number,
		 struct ktlb_error *error);
/* Names the line, the column and its value, and then @remedy. */
int table_fail(const struct table *table, size_t column, const char *remedy,
	       struct ktlb_error *error);

/*
 * Whether a line is no part of the export around it: one of ktlb's own messages, which share
 * stderr with the result of a run, or the fence of a Markdown block.
 */
bool text_is_notice(const char *text, size_t length);
/* All of @text as digits in @base. */
bool parse_digits(const char *text, unsigned int base, u64 *value);

#endif
