// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <strings.h>

#include "util/table.h"

/* Titles and notes may come before the header, up to this many lines. */
#define MAX_PREAMBLE 64

/* The length of a blank at @text: a space, a tab or a no-break space. */
static size_t blank_at(const char *text, char separator)
{
	if (*text == ' ' || (*text == '\t' && separator != '\t') || *text == '\xa0')
		return 1;
	return text[0] == '\xc2' && text[1] == '\xa0' ? 2 : 0;
}

/* Copies one field to *@out, unquoted and trimmed, and returns what follows it. */
static const char *take_field(const char *in, char separator, char **out)
{
	char *to = *out, *last = to;
	bool quoted = false;

	while (blank_at(in, separator))
		in += blank_at(in, separator);
	/* Spreadsheets mark text as ="0x10" or '0x10. */
	if ((in[0] == '=' && in[1] == '"') || in[0] == '\'')
		in++;
	while (*in && (quoted || (*in != separator && (separator != ' ' || *in != '\t')))) {
		size_t blank = blank_at(in, separator);

		if (*in == '"' && !(quoted && in[1] == '"')) {
			quoted = !quoted;
			in++;
		} else if (blank) {
			*to++ = ' ';
			to -= to - 1 == *out;
			in += blank;
		} else {
			in += *in == '"';
			*to++ = *in++;
			last = to;
		}
	}
	last -= last > *out && last[-1] == '\'';
	*last = 0;
	*out = last + 1;
	return in;
}

/* Empty fields at the end are left out, so an empty row has none. */
static void split(struct table *table, const char *line, char separator)
{
	char *out = table->text;

	table->nr_fields = 0;
	for (size_t i = 0; i < TABLE_MAX_FIELDS; i++) {
		table->fields[i] = out;
		line = take_field(line, separator, &out);
		if (*table->fields[i])
			table->nr_fields = i + 1;
		if (!*line++)
			break;
	}
}

/* "Page Size", "page-size" and "pageSize" all name page_size. */
static bool names(const char *field, const char *column)
{
	for (;; field++, column++) {
		field += strspn(field, " _-#");
		column += *column == '_';
		if (tolower((u8)*field) != *column)
			return false;
		if (!*column)
			return true;
	}
}

static bool is_header(struct table *table, const struct table_layout *layout, bool *repeats)
{
	table->width = 0;
	*repeats = false;
	for (size_t column = 0; layout->columns[column]; column++) {
		table->position[column] = -1;
		for (size_t i = 0; i < table->nr_fields; i++) {
			if (!names(table->fields[i], layout->columns[column]))
				continue;
			*repeats |= table->position[column] >= 0;
			table->position[column] = (int)i;
		}
		if (column < layout->required && table->position[column] < 0)
			return false;
	}
	table->width = table->nr_fields;
	return true;
}

static bool is_first_row(struct table *table, const struct table_layout *layout)
{
	if (!layout->headless || table->nr_fields != layout->required ||
	    !isdigit((u8)*table->fields[0]) || !isdigit((u8)*table->fields[1]) ||
	    table->fields[0][strspn(table->fields[0], "0123456789abcdefABCDEFxX")])
		return false;
	for (size_t column = 0; layout->columns[column]; column++)
		table->position[column] = column < layout->required ? (int)column : -1;
	table->width = layout->required;
	table->pending = true;
	return true;
}

static int next_line(struct table *table, char **line, struct ktlb_error *error)
{
	size_t length;
	int more = input_line(table->input, line, &length, error);

	if (more > 0 && strlen(*line) != length)
		return ktlb_fail(error, EILSEQ,
				 "%s: line %llu is binary data: save the file as CSV",
				 table->input->name, table->input->line);
	return more;
}

int table_open(struct table *table, struct input *input, const struct table_layout *layouts,
	       size_t nr_layouts, const char *expected, struct ktlb_error *error)
{
	/* After a line that looks like a row, or like some other header, only a header will do. */
	bool repeats, saw_data = false;
	char *line;
	int more = 0;

	table->input = input;
	table->pending = false;
	while (input->line < MAX_PREAMBLE && (more = next_line(table, &line, error)) > 0) {
		for (const char *separator = ",;\t| "; *separator; separator++) {
			split(table, line, *separator);
			table->separator = *separator;
			for (size_t i = 0; i < nr_layouts; i++) {
				table->layout = &layouts[i];
				if (!is_header(table, &layouts[i], &repeats) &&
				    (saw_data || !is_first_row(table, &layouts[i])))
					continue;
				if (!repeats)
					return (int)i;
				return ktlb_fail(error, EINVAL,
						 "%s: line %llu names a column twice: remove one",
						 input->name, input->line);
			}
		}
		saw_data |= *line != '#' && strncasecmp(line, "sep=", 4) != 0 &&
			    line[strspn(line, ",;\t|\"")] &&
			    (isdigit((u8)*table->fields[0]) || strpbrk(line, ",;\t|"));
	}
	if (more < 0)
		return more;
	return ktlb_fail(error, EINVAL, "%s: no header in lines 1 to %llu: it should be %s",
			 input->name, input->line, expected);
}

/* Files that were joined with cat repeat their header. */
static bool repeats_header(const struct table *table)
{
	for (size_t column = 0; column < table->layout->required; column++) {
		if (!names(table_field(table, column), table->layout->columns[column]))
			return false;
	}
	return true;
}

int table_next(struct table *table, struct ktlb_error *error)
{
	while (!table->pending) {
		char *line;
		int more = next_line(table, &line, error);

		if (more <= 0)
			return more;
		split(table, line, table->separator);
		table->pending = table->nr_fields && !repeats_header(table) &&
				 !text_is_comment(table->fields[0], strlen(table->fields[0]));
	}
	table->pending = false;
	if (table->nr_fields <= table->width)
		return 1;
	return ktlb_fail(
		error, EINVAL,
		"%s: line %llu has %zu fields, but the header has %zu: remove the extra, or any separator inside a number",
		table->input->name, table->input->line, table->nr_fields, table->width);
}

const char *table_field(const struct table *table, size_t column)
{
	size_t position = table->position[column];

	return position < table->nr_fields ? table->fields[position] : "";
}

int table_fail(const struct table *table, size_t column, const char *remedy,
	       struct ktlb_error *error)
{
	return ktlb_fail(error, EINVAL, "%s: line %llu: bad %s '%.40s': %s", table->input->name,
			 table->input->line, table->layout->columns[column],
			 table_field(table, column), remedy);
}

bool parse_digits(const char *text, unsigned int base, u64 *value)
{
	size_t length = strspn(text, base == 16 ? "0123456789abcdefABCDEF" : "0123456789");

	errno = 0;
	*value = strtoull(text, NULL, (int)base);
	return length && !text[length] && !errno;
}

/* "5.12E+02" has every digit. "5E+02" may have been rounded. */
static bool parse_exponent(const char *text, u64 *value)
{
	size_t decimals = text[1] == '.' ? strspn(text + 2, "0123456789") : 0;
	const char *mark = text + 1 + (text[1] == '.') + decimals;
	char digits[32] = { text[0] };
	u64 exponent;

	if (tolower((u8)*mark) != 'e' ||
	    !parse_digits(mark + 1 + (mark[1] == '+'), 10, &exponent) || exponent > decimals ||
	    decimals > 20 || (decimals && strspn(text + 2 + exponent, "0") != decimals - exponent))
		return false;
	memcpy(digits + 1, mark - decimals, exponent);
	return parse_digits(digits, 10, value);
}

/* Takes "1024", "1,024", "1 024" and "1024.00". "1.000" could be one or a thousand. */
static bool parse_count(const char *text, char separator, u64 *value)
{
	size_t length = strspn(text += *text == '+', "0123456789"), nr = length;
	const char *rest = text + length;
	char digits[32], mark = *rest;

	if (!strncasecmp(text, "0x", 2))
		return parse_digits(text + 2, 16, value);
	if (length > 20 || (!strcmp(rest, ".000") && length <= 3) ||
	    (!strcmp(rest, ",000") && length <= 3 && separator != ','))
		return false;
	if (length == 1 && strpbrk(rest, "eE"))
		return parse_exponent(text, value);
	memcpy(digits, text, length);
	while (length - 1 < 3 && *text != '0' && mark && strchr(",. '", mark) && *rest == mark &&
	       strspn(rest + 1, "0123456789") == 3 && nr < 24) {
		memcpy(digits + nr, rest + 1, 3);
		nr += 3;
		rest += 4;
	}
	digits[nr] = 0;
	if ((*rest == '.' || *rest == ',') && rest[1] == '0')
		rest += 1 + strspn(rest + 1, "0");
	return !*rest && parse_digits(digits, 10, value);
}

int table_count(const struct table *table, size_t column, u64 min, u64 max, u64 *value,
		struct ktlb_error *error)
{
	if (parse_count(table_field(table, column), table->separator, value) && *value >= min &&
	    *value <= max)
		return 0;
	ktlb_error_set(error, ERANGE,
		       "write a whole number in plain digits, in the range %llu to %llu", min, max);
	return table_fail(table, column, error->message, error);
}
