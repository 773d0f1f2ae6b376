// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>

#include "util/json.h"

#define JSON_MAX_BYTES (256 << 20)

static const char *skip_space(const char *at, const char *end)
{
	while (at < end && isspace((u8)*at))
		at++;
	return at;
}

bool input_is_json(const struct input *input)
{
	const char *at = skip_space(input->at, input->end);

	return at < input->end && *at == '{';
}

static int slurp(struct input *input, char **text, size_t *length, struct ktlb_error *error)
{
	size_t capacity = 0;
	int err = 0;

	while (!err && input_left(input)) {
		if (input->file_bytes > JSON_MAX_BYTES || *length > JSON_MAX_BYTES)
			return ktlb_fail(error, E2BIG,
					 "%s has over %d MiB of JSON: export it as CSV",
					 input->name, JSON_MAX_BYTES >> 20);
		if (ktlb_reserve(*text, capacity, *length + input_left(input)))
			return ktlb_no_memory(error);
		memcpy(*text + *length, input->at, input_left(input));
		*length += input_left(input);
		input->at = input->end;
		err = input_fill(input, error);
	}
	return err;
}

static size_t line_of(const char *text, const char *at)
{
	size_t line = 1;

	while (text < at)
		line += *text++ == '\n';
	return line;
}

static int parse_all(const char *name, const char *text, const char *end, json_t *list,
		     struct ktlb_error *error)
{
	for (const char *at = text; (at = skip_space(at, end)) < end;) {
		json_error_t failure;
		json_t *object = json_loadb(
			at, end - at, JSON_DISABLE_EOF_CHECK | JSON_REJECT_DUPLICATES, &failure);
		json_int_t version = json_integer_value(json_object_get(object, "format_version"));

		if (!object)
			return ktlb_fail(error, EBADMSG,
					 "%s: line %zu: bad JSON (%s): export it again", name,
					 line_of(text, at) + failure.line - 1, failure.text);
		if (json_array_append_new(list, object))
			return ktlb_no_memory(error);
		if (version > KTLB_FORMAT_VERSION)
			return ktlb_fail(
				error, ENOTSUP,
				"%s has format_version %lld, but this ktlb reads up to %d: upgrade ktlb",
				name, version, KTLB_FORMAT_VERSION);
		at += failure.position;
	}
	return 0;
}

json_t *input_json(struct input *input, struct ktlb_error *error)
{
	json_t *list = json_array();
	size_t length = 0;
	char *text = NULL;
	int err = slurp(input, &text, &length, error);

	if (!err && text)
		err = parse_all(input->name, text, text + length, list, error);
	free(text);
	if (err)
		json_decref(list);
	return err ? NULL : list;
}
