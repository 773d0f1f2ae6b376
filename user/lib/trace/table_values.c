// SPDX-License-Identifier: GPL-2.0
/*
 * A table with no header and of no known producer. It is read only if its columns are all numbers
 * or kinds of access, and their values leave one column that can hold the addresses.
 */
#include "trace/text.h"

#define MAX_COLUMNS 16
/* A decimal number of more digits is too large for a thread's ID. */
#define MAX_ID_DIGITS 7
/* A number of more digits is too large for an address: it is the data of a whole cache line. */
#define MAX_ADDRESS_DIGITS 20

struct column {
	size_t kinds; /* rows in which it is a kind of access */
	int digits;   /* of its largest number */
	bool hex;
	struct trend trend;
};

struct columns {
	size_t rows, other_lines;
	unsigned int nr, kind;
	u64 first_line;
	struct column at[MAX_COLUMNS + 1]; /* from 1 */
};

/* Returns how many fields the line has, or 0 unless each is a number or a kind. */
static unsigned int split_row(const struct line *line, struct field *fields)
{
	struct splitter splitter = line_splitter(line, ANY_SEPARATOR);
	unsigned int nr = 0, numbers = 0;
	struct field field;

	while (split_next(&splitter, &field)) {
		if (nr == MAX_COLUMNS || (field_digits(field) < 0 && !field_kind(field)))
			return 0;
		numbers += field_digits(field) >= 0;
		fields[++nr] = field;
	}
	return numbers ? nr : 0;
}

static void measure(const struct input *input, struct columns *columns)
{
	struct peek peek = { input };
	struct line line;

	while (columns->rows + columns->other_lines < PREVIEW_LINES && peek_line(&peek, &line)) {
		struct field fields[MAX_COLUMNS + 1];
		unsigned int nr = split_row(&line, fields);

		if (nr && !columns->rows) {
			columns->nr = nr;
			columns->first_line = peek.number;
		}
		if (!nr || nr != columns->nr) {
			columns->other_lines += columns->rows || !line_is_title(&line);
			continue;
		}
		columns->rows++;
		for (unsigned int i = 1; i <= nr; i++) {
			struct column *column = &columns->at[i];
			u64 value;

			column->kinds += field_kind(fields[i]) != KIND_UNKNOWN;
			if (field_digits(fields[i]) > column->digits)
				column->digits = field_digits(fields[i]);
			column->hex |= field_must_be_hex(fields[i]);
			if (field_hex(fields[i], &value))
				trend_add(&column->trend, value);
		}
	}
}

/* Whether @other, though large, is a thread or a clock beside the addresses of column @index. */
static bool is_no_rival(const struct columns *columns, unsigned int index,
			const struct column *other)
{
	const struct column *column = &columns->at[index];
	bool beside_kind =
		columns->kind && (columns->kind == index + 1 || columns->kind + 1 == index);

	if (!column->hex || other->hex)
		return false;
	/* Column @index may be the IP of a loop. */
	if (!((column->trend.min ^ column->trend.max) >> KTLB_PAGE_SHIFT) && other->trend.rises)
		return false;
	if (other->digits <= MAX_ID_DIGITS && column->digits >= other->digits + 2)
		return true;
	return beside_kind && !other->trend.falls;
}

static bool may_be_address(const struct column *column, int min_digits)
{
	return !column->kinds && column->digits <= MAX_ADDRESS_DIGITS &&
	       column->digits >= min_digits;
}

/* Returns 0 unless the values settle it. */
static unsigned int address_column(const struct columns *columns)
{
	int widest = 0, min_digits;

	for (unsigned int i = 1; i <= columns->nr; i++) {
		if (may_be_address(&columns->at[i], widest))
			widest = columns->at[i].digits;
	}
	/* Among small numbers, any may be the address. */
	min_digits = widest > ADDRESS_DIGITS ? ADDRESS_DIGITS : widest >= 4 ? 4 : 0;
	for (unsigned int i = 1; i <= columns->nr; i++) {
		const struct column *column = &columns->at[i];
		bool alone = may_be_address(column, min_digits);

		for (unsigned int j = 1; j <= columns->nr && alone; j++) {
			const struct column *other = &columns->at[j];

			if (j == i || !may_be_address(other, 0))
				continue;
			/* Beside small hex numbers, a clock that has no letter is no address. */
			if (other->digits < min_digits)
				alone = column->hex || !other->hex;
			else
				alone = is_no_rival(columns, i, other);
		}
		if (alone)
			return i;
	}
	return 0;
}

int table_from_values(struct trace_reader *reader, struct preview *preview,
		      struct ktlb_error *error)
{
	struct columns columns = { 0 };
	unsigned int addr;

	measure(&reader->input, &columns);
	if (columns.rows <= columns.other_lines)
		return 0;
	for (unsigned int i = 1; i <= columns.nr; i++) {
		if (columns.at[i].kinds && columns.kind)
			return 0;
		columns.kind = columns.at[i].kinds ? i : columns.kind;
	}
	addr = address_column(&columns);
	if (!addr && columns.nr == 1)
		return 0;
	if (!addr)
		return ktlb_fail(
			error, EBADMSG,
			"%s: line %llu has %u columns, and their values do not tell which is the data address: say which with --columns addr=N",
			reader->input.name, columns.first_line, columns.nr);
	reader->text->table = (struct row_layout){
		.addr = addr,
		.kind = columns.kind,
		.nr_columns = columns.nr,
		.only_numbers = true,
	};
	preview_format(reader, &format_table, PREVIEW_LINES, preview);
	return preview->fitting > 0;
}
