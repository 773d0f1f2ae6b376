// SPDX-License-Identifier: GPL-2.0
/* Any table with a column of addresses. The other table_*.c files find out which that is. */
#include "trace/text.h"

/* A thread or process may have a name in place of a number. */
static bool parse_id(struct field field, pid_t *id)
{
	u32 hash = 0;

	if (field_id(field, id))
		return true;
	for (size_t i = 0; i < field.length; i++)
		hash = (hash ^ (u8)field.text[i]) * 0x01000193;
	*id = (pid_t)(hash >> 2 | 1U << 30);
	return field.length;
}

static enum access_kind parse_kind(const struct row_layout *layout, struct field field)
{
	enum access_kind kind = field_kind(field);

	if (kind)
		return kind;
	if (layout->dinero_labels)
		return dinero_kind(field);
	return field_is_one_of(field, "0 1 true false") ? KIND_DATA : KIND_UNKNOWN;
}

static bool parse(struct text *text, const struct line *line, struct record *record)
{
	const struct row_layout *layout = &text->table;
	struct splitter splitter = line_splitter(line, layout->separator);
	enum access_kind kind = layout->kind ? KIND_UNKNOWN : KIND_DATA;
	struct field field, address = { 0 };
	unsigned int column = 0;
	bool valid = true;

	while (valid && split_next(&splitter, &field)) {
		if (++column == layout->addr)
			address = field;
		else if (column == layout->kind)
			kind = parse_kind(layout, field);
		else if (column == layout->pid)
			valid = parse_id(field, &record->origin.pid);
		else if (column == layout->tid)
			valid = record->has_thread = parse_id(field, &record->origin.tid);
		else if (column == layout->time)
			valid = record->has_time = field_time(field, &record->origin.time);
		else if (layout->nr_columns && column > layout->nr_columns)
			valid = !field.length;
		else if (layout->only_numbers)
			valid = field_digits(field) >= 0;
	}
	return valid && column >= layout->nr_columns && column >= layout->pid &&
	       column >= layout->tid && column >= layout->time &&
	       text_access(text, record, kind, address);
}

static int start(struct trace_reader *reader, const struct preview *preview,
		 struct ktlb_error *error)
{
	const struct row_layout *layout = &reader->text->table;

	reader->notes->sampled |= layout->sampled;
	if (layout->physical)
		reader_notice(reader,
			      "column %u has physical addresses, which are replayed as virtual",
			      layout->addr);
	if (layout->unknown_kinds)
		reader_notice(
			reader,
			"the kinds of access are not known ones such as R, W and I, so every row counts as a data access");
	return 0;
}

const struct trace_format format_table = {
	.name = "table",
	.shape =
		"the same columns in each row, with an address in the range of 64 bits and any kind among R, W, L, S, M, I or their words",
	.read = text_read,
	.parse = parse,
	.start = start,
};
