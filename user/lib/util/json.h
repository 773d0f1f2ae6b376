/* SPDX-License-Identifier: GPL-2.0 */
/* Reading ktlb's JSON and JSON Lines exports. */
#ifndef KTLB_JSON_H
#define KTLB_JSON_H

#include <jansson.h>

#include "util/input.h"

/* Whether the text input starts like JSON. */
bool input_is_json(const struct input *input);
/* An array of every object in the input, each checked for a format_version that is known. */
json_t *input_json(struct input *input, struct ktlb_error *error);
/* The survey of a scan's or a dump's object. @name is for messages. */
struct ktlb_survey *survey_from_json(const json_t *object, const char *name,
				     struct ktlb_error *error);

#endif
