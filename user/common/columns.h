/* SPDX-License-Identifier: GPL-2.0 */
/* The columns of a result's CSV. One table drives both the writer and the report's reader. */
#ifndef KTLB_COMMON_COLUMNS_H
#define KTLB_COMMON_COLUMNS_H

#include "common/export.h"

/* The JSON object that a column's value comes from. */
enum column_owner {
	OF_SCHEME,
	OF_FIGURES, /* the row's process, or the result itself in a row of totals */
	OF_RUN,	    /* the result itself */
	OF_MODEL,
	OF_ROW, /* none: the column says whose row it is */
};

enum column_type {
	COLUMN_COUNT,
	COLUMN_NUMBER,
	COLUMN_TEXT,
	COLUMN_FLAG,
	COLUMN_K,
};

struct column {
	const char *name; /* also the JSON key, unless there is a geometry */
	enum column_owner owner;
	enum column_type type;
	const char *geometry; /* the model's key of the object that has "entries" and "ways" */
};

#define MAX_RESULT_COLUMNS 128

/* In the order of the file. Ends in one with no name. */
extern const struct column result_columns[];

/* The key of @column within its owner, or within its geometry. */
const char *column_key(const struct column *column);

#endif
