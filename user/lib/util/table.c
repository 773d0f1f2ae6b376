// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <stdio.h>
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

/* The length of the character at @text. A byte that starts no UTF-8 character is one by itself. */
static size_t character_at(const char *text)
{
	size_t length = (u8)*text >= 0xf0 ? 4 : (u8)*text >= 0xe0 ? 3 : (u8)*text >= 0xc2 ? 2 : 1;

	for (size_t i = 1; i < length; i++) {
		if ((text[i] & 0xc0) != 0x80)
			return 1;
	}
	return length;
}

/* Copies one field to *@out, unquoted and trimmed, and returns what follows it. */
static const char *take_field(const char *in, char separator, char **out)
{
	char *to = *out, *last = to;
	bool quoted = false, apostrophe;

	while (blank_at(in, separator))
		in += blank_at(in, separator);
	/* Spreadsheets mark text as ="0x10" or '0x10, and some tools quote it as '0x10'. */
	apostrophe = in[0] == '\'';
	if ((in[0] == '=' && in[1] == '"') || apostrophe)
		in++;
	/* ktlb writes "'=x" for a name that would pass for a formula. */
	if (in[0] == '"' && in[1] == '\'' && in[2] && strchr("=+-@", in[2])) {
		quoted = true;
		in += 2;
	}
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
			/* Whole, since 0xa0 within a UTF-8 character is no blank. */
			for (size_t left = character_at(in); left; left--)
				*to++ = *in++;
			last = to;
		}
	}
	last -= apostrophe && last > *out && last[-1] == '\'';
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
		while (*field == ' ' || *field == '_' || *field == '-' || *field == '#')
			field++;
		column += *column == '_';
		if (tolower((u8)*field) != *column)
			return false;
		if (!*column)
			return true;
	}
}

/* The first field from @from on that names @column, or -1. */
static int find_column(const struct table *table, const char *column, int from)
{
	for (int i = from; i < (int)table->nr_fields; i++) {
		if (names(table->fields[i], column))
			return i;
	}
	return -1;
}

/* How many of the columns that @layout requires are named by the fields. */
static size_t required_found(const struct table *table, const struct table_layout *layout)
{
	size_t found = 0;

	for (size_t column = 0; column < layout->required; column++)
		found += find_column(table, layout->columns[column], 0) >= 0;
	return found;
}

static int take_header(struct table *table, struct ktlb_error *error)
{
	const char *const *columns = table->layout->columns;

	for (size_t column = 0; columns[column]; column++) {
		int position = find_column(table, columns[column], 0);

		if (position >= 0 && find_column(table, columns[column], position + 1) >= 0)
			return ktlb_fail(error, EINVAL,
					 "%s: line %llu names the column %s twice: remove one",
					 table->input->name, table->input->line, columns[column]);
		table->position[column] = position;
	}
	table->width = table->nr_fields;
	table->headers++;
	return 0;
}

/* The error for a header that has only some of the columns that @layout requires. */
static void name_missing(const struct table *table, const struct table_layout *layout,
			 struct ktlb_error *error)
{
	char missing[256] = "";

	for (size_t column = 0, used = 0; column < layout->required; column++) {
		if (find_column(table, layout->columns[column], 0) < 0 && used < sizeof(missing))
			used += snprintf(missing + used, sizeof(missing) - used, "%s%s",
					 used ? " and " : "", layout->columns[column]);
	}
	ktlb_error_set(error, EINVAL, "%s: the header in line %llu lacks %s: %s",
		       table->input->name, table->input->line, missing,
		       layout->remedy ? layout->remedy :
					"export the file again, with every column");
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

/* The search for a header. */
struct search {
	const struct table_layout *layouts;
	size_t nr_layouts;
	/* After a line that looks like a row, or like some other header, only a header will do. */
	bool saw_data;
	size_t most_found;	   /* required columns, in any line that lacked some */
	struct ktlb_error nearest; /* what that line lacked */
};

/* Returns the layout of which the fields are the header or the first row, or NULL. */
static const struct table_layout *match_layout(struct table *table, struct search *search)
{
	for (size_t i = 0; i < search->nr_layouts; i++) {
		const struct table_layout *layout = &search->layouts[i];
		size_t found = required_found(table, layout);

		if (found == layout->required || (!search->saw_data && is_first_row(table, layout)))
			return layout;
		if (found > search->most_found) {
			search->most_found = found;
			name_missing(table, layout, &search->nearest);
		}
	}
	return NULL;
}

int table_open(struct table *table, struct input *input, const struct table_layout *layouts,
	       size_t nr_layouts, const char *expected, struct ktlb_error *error)
{
	/* One familiar name could be chance, so it takes two to be told what is missing. */
	struct search search = { layouts, nr_layouts, .most_found = 1 };
	char *line;
	int more = 0;

	table->input = input;
	table->pending = false;
	table->headers = 0;
	while (input->line < MAX_PREAMBLE && (more = next_line(table, &line, error)) > 0) {
		if (text_is_notice(line, strlen(line)))
			continue;
		for (const char *separator = ",;\t| "; *separator; separator++) {
			split(table, line, *separator);
			table->separator = *separator;
			table->layout = match_layout(table, &search);
			if (table->layout)
				return !table->pending && take_header(table, error) ?
					       -EINVAL :
					       (int)(table->layout - layouts);
		}
		search.saw_data |= *line != '#' && strncasecmp(line, "sep=", 4) != 0 &&
				   line[strspn(line, ",;\t|\"")] &&
				   (isdigit((u8)*table->fields[0]) || strpbrk(line, ",;\t|"));
	}
	if (more < 0)
		return more;
	if (search.nearest.code)
		return ktlb_fail(error, EINVAL, "%s", search.nearest.message);
	return ktlb_fail(error, EINVAL, "%s: no header in lines 1 to %llu: it should be %s",
			 input->name, input->line, expected);
}

/* Files that were joined with cat each bring a header, perhaps with other columns. */
static bool is_another_header(const struct table *table)
{
	return find_column(table, table->layout->columns[0], 0) >= 0 &&
	       required_found(table, table->layout) == table->layout->required;
}

int table_next(struct table *table, struct ktlb_error *error)
{
	while (!table->pending) {
		char *line;
		int more = next_line(table, &line, error);

		if (more <= 0)
			return more;
		/* Each of those files may also start with a BOM. */
		if (*line == *BOM && !strncmp(line, BOM, strlen(BOM)))
			line += strlen(BOM);
		if (text_is_notice(line, strnlen(line, 16)))
			continue;
		split(table, line, table->separator);
		if (!is_another_header(table))
			table->pending =
				table->nr_fields &&
				!text_is_comment(table->fields[0], strlen(table->fields[0]));
		else if (take_header(table, error))
			return -EINVAL;
	}
	table->pending = false;
	if (table->nr_fields <= table->width)
		return 1;
	return ktlb_fail(
		error, EINVAL,
		"%s: line %llu has %zu fields, but the header has %zu: remove the extra, or any separator inside a number",
		table->input->name, table->input->line, table->nr_fields, table->width);
}

bool text_is_notice(const char *text, size_t length)
{
	return (length >= 3 && !memcmp(text, "```", 3)) ||
	       (length >= 6 && !memcmp(text, "ktlb: ", 6)) ||
	       (length >= 9 && !memcmp(text, "ktlbtop: ", 9));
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
