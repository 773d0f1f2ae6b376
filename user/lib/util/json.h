/* SPDX-License-Identifier: GPL-2.0 */
/* Reading ktlb's JSON exports one object at a time, so that a long series takes little memory. */
#ifndef KTLB_JSON_H
#define KTLB_JSON_H

#include <jansson.h>

#include "util/input.h"

/* Zero all but the first three fields, and call json_reader_destroy() at the end. */
struct json_reader {
	struct input *input;
	/*
	 * A mapping can be too long to hold as JSON. So each item of an object's "extents" goes to
	 * this function, which returns 0 or an error, and the object gets an empty list.
	 */
	int (*take_extent)(void *context, const json_t *extent, struct ktlb_error *error);
	void *context;

	u64 newlines; /* that have been passed */
	bool in_list; /* the objects are the items of a list, as 'jq -s' writes them */
	char *text;   /* of the value that is being read */
	size_t length, capacity;
};

/* Whether the text input starts like an object, or a list of objects. */
bool input_is_json(const struct input *input);
/* Returns 1 with an object for the caller to release, or 0 at the end. Checks format_version. */
int json_reader_next(struct json_reader *reader, json_t **object, struct ktlb_error *error);
void json_reader_destroy(struct json_reader *reader);

/* Takes 16, and the 16.0 or "16" that other tools make of it. */
bool json_whole(const json_t *value, u64 *number);
/* The survey of @object's "histogram". @name is for messages. */
struct ktlb_survey *survey_from_json(const json_t *object, const char *name,
				     struct ktlb_error *error);

#endif
