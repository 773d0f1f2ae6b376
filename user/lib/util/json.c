// SPDX-License-Identifier: GPL-2.0
/* This file finds where each member of an object ends, and Jansson parses the member. */
#include <ctype.h>

#include "util/json.h"
#include "util/table.h"

#define MAX_VALUE_BYTES (256 << 20)
/* Every whole number up to this one is exact in a double. */
#define MAX_EXACT 0x1p53
#define END_OF_INPUT 256

/* DOS ends a file with Ctrl-Z. */
static bool is_blank(char byte)
{
	return isspace((u8)byte) || byte == 0x1a;
}

static const char *skip_blanks(const char *at, const char *end)
{
	while (at < end && is_blank(*at))
		at++;
	return at;
}

/* Whether a line between two objects is for people: one of ktlb's messages, or a comment. */
static bool is_remark(const char *text, size_t length)
{
	return text_is_notice(text, length) || (length && *text == '#') ||
	       (length >= 2 && !memcmp(text, "//", 2));
}

bool input_is_json(const struct input *input)
{
	const char *at = skip_blanks(input->at, input->end), *end = input->end, *newline;

	while (is_remark(at, end - at) && (newline = memchr(at, '\n', end - at)))
		at = skip_blanks(newline, end);
	if (at < end && *at == '[') {
		at = skip_blanks(at + 1, end);
		if (at < end && *at == ']')
			return true;
	}
	return at < end && *at == '{';
}

static int bad_json(const struct json_reader *reader, u64 line, const char *why,
		    struct ktlb_error *error)
{
	return ktlb_fail(error, EBADMSG, "%s: line %llu: bad JSON (%s): export it again",
			 reader->input->name, line, why);
}

/* Passes blanks. Returns the byte after them without taking it, END_OF_INPUT, or an error. */
static int peek(struct json_reader *reader, struct ktlb_error *error)
{
	struct input *input = reader->input;

	for (;; input->at++) {
		/* Keep enough in view to recognise a BOM or a notice. */
		if (input_left(input) < 16 && !input->eof && input_fill(input, error))
			return ktlb_error_code(error);
		if (!input_left(input))
			return END_OF_INPUT;
		if (!is_blank(*input->at))
			return (u8)*input->at;
		reader->newlines += *input->at == '\n';
	}
}

/* Takes the next byte, which must be one of @choices, and returns it. */
static int expect(struct json_reader *reader, const char *choices, struct ktlb_error *error)
{
	int next = peek(reader, error);
	char why[32];

	if (next < 0)
		return next;
	if (next && next != END_OF_INPUT && strchr(choices, next))
		return *reader->input->at++;
	snprintf(why, sizeof(why), "'%c' expected", choices[strlen(choices) - 1]);
	return bad_json(reader, reader->newlines + 1, next == END_OF_INPUT ? "cut short" : why,
			error);
}

struct nesting {
	size_t depth;
	bool in_string, escaped;
};

/* The first byte that is past the value, or @end if the value may go on. */
static char *end_of_value(struct nesting *nesting, char *at, const char *end, u64 *newlines)
{
	for (; at < end; at++) {
		if (nesting->in_string) {
			nesting->in_string = nesting->escaped || *at != '"';
			nesting->escaped = !nesting->escaped && *at == '\\';
		} else if (*at == '"') {
			nesting->in_string = true;
		} else if (*at == '{' || *at == '[') {
			nesting->depth++;
		} else if (*at == '}' || *at == ']') {
			if (!nesting->depth)
				break;
			nesting->depth--;
		} else if (!nesting->depth && (*at == ',' || *at == ':' || is_blank(*at))) {
			break;
		}
		*newlines += *at == '\n';
	}
	return at;
}

/* Moves the text of the next value into reader->text. */
static int copy_value(struct json_reader *reader, u64 line, struct ktlb_error *error)
{
	struct input *input = reader->input;
	struct nesting nesting = { 0 };

	for (reader->length = 0;;) {
		char *end = end_of_value(&nesting, input->at, input->end, &reader->newlines);
		size_t length = end - input->at;

		if (reader->length + length > MAX_VALUE_BYTES)
			return ktlb_fail(
				error, E2BIG,
				"%s: line %llu starts a JSON value of over %d MiB: check that its brackets close, or export it as CSV",
				input->name, line, MAX_VALUE_BYTES >> 20);
		if (ktlb_reserve(reader->text, reader->capacity, reader->length + length + 1))
			return ktlb_no_memory(error);
		memcpy(reader->text + reader->length, input->at, length);
		reader->length += length;
		input->at = end;
		if (input_left(input) || input->eof)
			return 0;
		if (input_fill(input, error))
			return ktlb_error_code(error);
	}
}

/* NULL on failure. */
static json_t *read_value(struct json_reader *reader, struct ktlb_error *error)
{
	json_error_t failure;
	json_t *value;
	u64 line;

	if (peek(reader, error) < 0)
		return NULL;
	line = reader->newlines + 1;
	if (copy_value(reader, line, error))
		return NULL;
	value = json_loadb(reader->text, reader->length, JSON_DECODE_ANY | JSON_REJECT_DUPLICATES,
			   &failure);
	if (!value)
		bad_json(reader, line + ktlb_max(failure.line, 1) - 1, failure.text, error);
	return value;
}

/* Passes each item of a list to reader->take_extent(). Returns an empty list, or NULL. */
static json_t *read_extents(struct json_reader *reader, struct ktlb_error *error)
{
	int next = expect(reader, "[", error);

	if (next > 0 && peek(reader, error) == ']')
		next = expect(reader, "]", error);
	while (next > 0 && next != ']') {
		json_t *extent = read_value(reader, error);

		next = !extent || reader->take_extent(reader->context, extent, error) ?
			       -1 :
			       expect(reader, ",]", error);
		json_decref(extent);
	}
	return next > 0 ? json_array() : NULL;
}

static int read_member(struct json_reader *reader, json_t *object, struct ktlb_error *error)
{
	json_t *name = read_value(reader, error), *value = NULL;
	const char *key = json_string_value(name);
	int err = 0;

	if (name && (!key || json_object_get(object, key)))
		bad_json(reader, reader->newlines + 1, key ? "duplicate key" : "key expected",
			 error);
	else if (name && expect(reader, ":", error) > 0)
		value = strcmp(key, "extents") != 0 ? read_value(reader, error) :
						      read_extents(reader, error);
	if (!value)
		err = ktlb_error_code(error);
	else if (json_object_set_new(object, key, value))
		err = ktlb_no_memory(error);
	json_decref(name);
	return err;
}

static int read_object(struct json_reader *reader, json_t *object, struct ktlb_error *error)
{
	int next = expect(reader, "{", error);
	u64 version;

	if (next > 0 && peek(reader, error) == '}')
		next = expect(reader, "}", error);
	while (next > 0 && next != '}')
		next = read_member(reader, object, error) ? ktlb_error_code(error) :
							    expect(reader, ",}", error);
	if (next < 0)
		return next;
	if (json_whole(json_object_get(object, "format_version"), &version) &&
	    version > KTLB_FORMAT_VERSION)
		return ktlb_fail(
			error, ENOTSUP,
			"%s has format_version %llu, but this ktlb reads up to %d: upgrade ktlb",
			reader->input->name, version, KTLB_FORMAT_VERSION);
	return 0;
}

/* Passes what may stand between two objects. Returns as peek() does. */
static int skip_to_object(struct json_reader *reader, struct ktlb_error *error)
{
	struct input *input = reader->input;

	for (;;) {
		int next = peek(reader, error);
		char *newline;

		if (next < 0 || next == END_OF_INPUT)
			return next;
		if (next == (reader->in_list ? ']' : '[')) {
			reader->in_list = !reader->in_list;
			input->at++;
		} else if (next == ',' && reader->in_list) {
			input->at++;
		} else if (input_left(input) >= 3 && !memcmp(input->at, BOM, 3)) {
			input->at += 3;
		} else if (is_remark(input->at, input_left(input))) {
			if (input_fill(input, error))
				return ktlb_error_code(error);
			newline = memchr(input->at, '\n', input_left(input));
			input->at = newline ? newline : input->end;
		} else {
			return next;
		}
	}
}

int json_reader_next(struct json_reader *reader, json_t **object, struct ktlb_error *error)
{
	int next = skip_to_object(reader, error);

	*object = NULL;
	if (next < 0)
		return next;
	if (next == END_OF_INPUT)
		return reader->in_list ? expect(reader, "]", error) : 0;
	*object = json_object();
	if (!*object)
		return ktlb_no_memory(error);
	if (!read_object(reader, *object, error))
		return 1;
	json_decref(*object);
	*object = NULL;
	return ktlb_error_code(error);
}

void json_reader_destroy(struct json_reader *reader)
{
	free(reader->text);
}

bool json_whole(const json_t *value, u64 *number)
{
	double real = json_real_value(value);

	if (json_is_string(value))
		return parse_digits(json_string_value(value), 10, number);
	if (json_is_real(value)) {
		*number = real >= 0 && real <= MAX_EXACT ? (u64)real : 0;
		return (double)*number == real;
	}
	*number = json_integer_value(value);
	return json_is_integer(value) && json_integer_value(value) >= 0;
}
