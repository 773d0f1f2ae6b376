// SPDX-License-Identifier: GPL-2.0
/* A table whose columns the user has named, as in --columns addr=3,kind=2. */
#include <ctype.h>

#include "trace/text.h"

static int parse_columns(const char *columns, struct row_layout *layout, struct ktlb_error *error)
{
	unsigned int ip = 0, size = 0;
	const struct {
		const char *names;
		unsigned int *column;
	} keys[] = {
		{ "addr address", &layout->addr },
		{ "kind", &layout->kind },
		{ "pid", &layout->pid },
		{ "tid thread", &layout->tid },
		{ "time", &layout->time },
		{ "ip pc", &ip },
		{ "size", &size },
	};
	struct splitter items = { columns, columns + strlen(columns), ',' };
	struct field item;

	while (split_next(&items, &item)) {
		struct splitter sides = { item.text, item.text + item.length, '=' };
		unsigned int *column = NULL;
		struct field key, value;
		u64 number = 0;
		bool valid = split_next(&sides, &key) && split_next(&sides, &value) && !sides.at &&
			     field_decimal(value, &number) && number && number <= INPUT_MAX_LINE;

		for (size_t i = 0; valid && i < ARRAY_SIZE(keys); i++) {
			valid = *keys[i].column != number;
			if (field_is_one_of(key, keys[i].names))
				column = keys[i].column;
		}
		if (!valid || !column || *column)
			return ktlb_fail(
				error, EINVAL,
				"--columns: '%.*s' is not valid: give addr, and any of kind, pid, tid and time, each its own column from 1, as in addr=3,kind=2",
				(int)ktlb_min(item.length, 40), item.text);
		*column = number;
	}
	if (!layout->addr)
		return ktlb_fail(error, EINVAL, "--columns lacks the address: add addr=N");
	return 0;
}

/* Splitting at the wrong separator tends to put a size or half a date in the address's place. */
static bool is_better(const struct preview *preview, const struct preview *best)
{
	if (preview->fitting != best->fitting)
		return preview->fitting > best->fitting;
	return preview->addresses.max >> KTLB_PAGE_SHIFT &&
	       !(best->addresses.max >> KTLB_PAGE_SHIFT);
}

static bool has_digit(const struct line *line)
{
	for (size_t i = 0; i < line->length; i++) {
		if (isdigit((u8)line->text[i]))
			return true;
	}
	return false;
}

static bool has_separator(const struct line *line, char separator)
{
	return separator == ANY_SEPARATOR || memchr(line->text, separator, line->length);
}

int table_from_columns(struct trace_reader *reader, struct preview *best, struct ktlb_error *error)
{
	static const char separators[] = { '\t', ',', ';', '|', ANY_SEPARATOR };
	struct row_layout *layout = &reader->text->table;
	int err = parse_columns(reader->options->columns, layout, error);
	struct peek peek = { &reader->input };
	char chosen = ANY_SEPARATOR;
	struct line line = { "" }, next;
	u64 number = 0;

	if (err)
		return err;
	/* Find a line that is a row. A first line with no digit in it is a header. */
	for (int i = 0; i <= MAX_TITLE_LINES && peek_line(&peek, &next); i++) {
		line = next;
		number = peek.number;
		if (!i && !has_digit(&line))
			reader->text->header_line = number;
	}
	layout->dinero_labels = true;
	*best = (struct preview){ .format = &format_table };
	for (size_t i = 0; i < ARRAY_SIZE(separators); i++) {
		struct preview preview;

		if (!has_separator(&line, separators[i]))
			continue;
		layout->separator = separators[i];
		preview_format(reader, &format_table, PREVIEW_LINES, &preview);
		if (is_better(&preview, best)) {
			*best = preview;
			chosen = separators[i];
		}
	}
	layout->separator = chosen;
	if (!best->fitting && line.length)
		return ktlb_fail(
			error, EBADMSG,
			"%s: line %llu, '%.*s', does not fit --columns %s: columns count from 1, an address is a number in the --radix, and a kind is a word such as R, W or I",
			reader->input.name, number, (int)ktlb_min(line.length, 60), line.text,
			reader->options->columns);
	return 0;
}
