// SPDX-License-Identifier: GPL-2.0
/* A table whose header names its columns. The header may be the last comment before the rows. */
#include <ctype.h>

#include "trace/text.h"

#define MAX_NAME 48

/* A column's name in lower case, with only its letters and digits. */
struct name {
	char text[MAX_NAME + 1];
};

/* How surely a name is that of the virtual data address. Of several, the surest is taken. */
enum rank {
	NO_ADDRESS,
	PHYSICAL,
	QUALIFIED, /* by a word that is not known, as in req_addr */
	PLAIN,
	VIRTUAL_DATA,
};

struct header {
	struct row_layout layout;
	enum rank rank;
	unsigned int rival;    /* another column of the same rank, or 0 */
	unsigned int nr_known; /* columns whose names are known */
	unsigned int cpu, ip, radix;
	bool has_pfn, has_pages, no_addresses;
};

static struct name name_of(struct field field)
{
	struct name name = { "" };
	size_t length = 0;

	for (size_t i = 0; i < field.length && length < MAX_NAME; i++) {
		if (isalnum((u8)field.text[i]) && (u8)field.text[i] < 128)
			name.text[length++] = (char)tolower((u8)field.text[i]);
	}
	return name;
}

static bool is(const struct name *name, const char *words)
{
	return field_is_one_of((struct field){ name->text, strlen(name->text) }, words);
}

/* Takes @word out of the name, and returns whether it was there. */
static bool take(struct name *name, const char *word)
{
	char *at = strstr(name->text, word);

	if (at)
		memmove(at, at + strlen(word), strlen(at + strlen(word)) + 1);
	return at;
}

static enum rank rank_of(struct name name, unsigned int *radix)
{
	*radix = 0;
	if (take(&name, "hexadecimal") || take(&name, "hex"))
		*radix = 16;
	else if (take(&name, "decimal") || take(&name, "dec"))
		*radix = 10;
	take(&name, "format");
	if (is(&name, "va ea"))
		return VIRTUAL_DATA;
	if (is(&name, "pa"))
		return PHYSICAL;
	if (!take(&name, "addresses") && !take(&name, "address") && !take(&name, "addr") &&
	    !take(&name, "adress"))
		return NO_ADDRESS;
	if (!*name.text)
		return PLAIN;
	if (is(&name, "v d virt virtual data mem memory access effective linear logical ref"))
		return VIRTUAL_DATA;
	if (is(&name, "p phy phys physical"))
		return PHYSICAL;
	if (is(&name,
	       "i ip pc code ret return branch fetch func function call size len length space") ||
	    !strncmp(name.text, "ins", 3))
		return NO_ADDRESS;
	return QUALIFIED;
}

static void name_column(struct header *header, struct name name, unsigned int column)
{
	struct row_layout *layout = &header->layout;
	unsigned int radix, *role = NULL;
	enum rank rank = rank_of(name, &radix);

	if (rank > header->rank) {
		header->rank = rank;
		header->radix = radix;
		header->rival = 0;
		layout->addr = column;
	} else if (rank && rank == header->rank) {
		header->rival = column;
	}
	if (is(&name, "kind type op operation rw readwrite access accesstype cmd command label"))
		role = &layout->kind;
	else if (is(&name, "pid process processid"))
		role = &layout->pid;
	else if (is(&name, "tid thread threadid"))
		role = &layout->tid;
	else if (is(&name, "cpu cpuid core coreid"))
		role = &header->cpu;
	else if (is(&name, "ip pc rip formatinstraddress instraddress instraddr instaddr"))
		role = &header->ip;
	else if (is(&name, "time timestamp ts timens timeus timems times cycle tick"))
		role = &layout->time;
	if (role && !*role)
		*role = column;
	header->nr_known += rank >= PLAIN || role || is(&name, "size bytes len length value");
	layout->sampled |= is(&name, "dsrc");
	header->has_pfn |= is(&name, "pfn");
	header->has_pages |= is(&name, "pages");
	header->no_addresses = column == 1 && is(&name, "ip pc rip page pages vpn pfn pagenumber");
}

/* Returns false unless the row has as many columns as the header. */
static bool read_names(struct header *header, const struct line *names, const struct line *row,
		       char separator)
{
	struct splitter cells = line_splitter(row, separator);
	struct splitter splitter = line_splitter(names, separator);
	unsigned int column = 0;
	struct field field, cell;

	*header = (struct header){ .layout.separator = separator };
	while (split_next(&splitter, &field)) {
		bool has_cell = split_next(&cells, &cell);

		column++;
		if (!field.length)
			continue;
		if (!has_cell ||
		    (field_digits(field) >= 0 && isdigit((u8)*field.text) && field.length > 4))
			return false;
		header->layout.nr_columns = column;
		name_column(header, name_of(field), column);
	}
	while (split_next(&cells, &cell)) {
		if (cell.length)
			return false;
	}
	return true;
}

static struct field cell_of(const struct line *row, char separator, unsigned int column)
{
	struct splitter splitter = line_splitter(row, separator);
	struct field cell = { "", 0 };

	while (column-- && split_next(&splitter, &cell))
		continue;
	return cell;
}

static bool is_header(struct header *header, const struct line *names, const struct line *row,
		      char separator)
{
	struct field address;

	if (!read_names(header, names, row, separator))
		return false;
	if (header->no_addresses && row->nr == 1)
		return field_digits(row->at[0]) >= 0;
	if (!header->rank)
		return header->ip && header->nr_known >= 2 &&
		       field_digits(cell_of(row, separator, header->ip)) >= 0;
	address = cell_of(row, separator, header->layout.addr);
	return address.length ? field_digits(address) >= 0 : header->nr_known >= 2;
}

/* Tries the usual separators, and then any other sign in the header. */
static bool find_separator(struct header *header, const struct line *names, const struct line *row)
{
	static const char usual[] = { '\t', ',', ';', '|', ' ', ANY_SEPARATOR };
	bool tried[128] = { 0 };

	for (size_t i = 0; i < ARRAY_SIZE(usual); i++) {
		if ((usual[i] == ANY_SEPARATOR || memchr(names->text, usual[i], names->length)) &&
		    is_header(header, names, row, usual[i]))
			return true;
	}
	for (size_t i = 0; i < names->length; i++) {
		u8 sign = names->text[i];

		if (sign >= ARRAY_SIZE(tried) || isalnum(sign) || tried[sign])
			continue;
		tried[sign] = true;
		if (is_header(header, names, row, (char)sign))
			return true;
	}
	return false;
}

/* Words with spaces between may be a title, as in "Memory address trace". */
static bool may_be_title(const struct header *header)
{
	char separator = header->layout.separator;

	return (separator == ' ' || separator == ANY_SEPARATOR) && header->layout.nr_columns > 1 &&
	       header->nr_known < 2;
}

/* Leaves @peek at the first row, and gives the header's line number. */
static u64 find_header(struct peek *peek, struct header *header, struct line *row)
{
	struct line names = { 0 };
	unsigned int titles = 0;
	u64 number = 0;
	bool is_record;

	while (titles <= MAX_TITLE_LINES && peek_any(peek, row, &is_record)) {
		if (is_record && number && find_separator(header, &names, row))
			return number;
		/* Pass over empty lines, and rules such as "|---|---|". */
		if (!is_record && (!row->nr || *row->at[0].text != '#'))
			continue;
		titles += is_record;
		names = *row;
		if (!is_record) {
			const char *end = names.text + names.length;

			for (names.text = row->at[0].text; names.text < end && *names.text == '#';)
				names.text++;
			names.length = end - names.text;
		}
		number = names.length ? peek->number : 0;
	}
	return 0;
}

/* Keeps a column of kinds only if some of its values are known, and finds one that has no name. */
static void settle_kind(struct trace_reader *reader, const struct line *row,
			struct preview *preview)
{
	struct row_layout *layout = &reader->text->table;
	bool named = layout->kind;
	struct preview with_kind;

	for (unsigned int i = 1; i <= layout->nr_columns && !layout->kind; i++)
		layout->kind = field_kind(cell_of(row, layout->separator, i)) ? i : 0;
	layout->dinero_labels = layout->kind == 1 && layout->addr == 2;
	preview_format(reader, &format_table, PREVIEW_LINES, &with_kind);
	if (with_kind.fitting == preview->fitting || (named && with_kind.fitting)) {
		*preview = with_kind;
		return;
	}
	layout->kind = 0;
	layout->unknown_kinds = named;
}

static int refuse_header(const struct input *input, const struct header *header, u64 number,
			 struct ktlb_error *error)
{
	if (header->no_addresses)
		return ktlb_fail(
			error, EBADMSG,
			"%s: line %llu says that these are pages or instructions, not data addresses: if they are addresses, add --columns addr=1",
			input->name, number);
	if (!header->rank)
		return ktlb_fail(
			error, EBADMSG,
			"%s: line %llu names a column of instruction addresses, but none of data addresses: if there is one, name it with --columns addr=N",
			input->name, number);
	if (header->has_pfn && header->has_pages)
		return ktlb_fail(
			error, EINVAL,
			"%s is a mapping, not a trace: give it to --mapping, or to 'ktlb scan'",
			input->name);
	if (header->rival)
		return ktlb_fail(
			error, EBADMSG,
			"%s: line %llu names two columns of addresses: choose with --columns addr=%u or addr=%u",
			input->name, number, header->layout.addr, header->rival);
	return 0;
}

int table_from_header(struct trace_reader *reader, struct preview *preview,
		      struct ktlb_error *error)
{
	struct row_layout *layout = &reader->text->table;
	struct peek peek = { &reader->input };
	struct header header;
	struct line row;
	trace_time time;
	u64 number = find_header(&peek, &header, &row);
	int err = number ? refuse_header(&reader->input, &header, number, error) : 0;

	if (err || !number)
		return err;
	*layout = header.layout;
	layout->may_be_title = may_be_title(&header);
	layout->physical = header.rank == PHYSICAL;
	layout->tid = layout->tid ? layout->tid : header.cpu;
	if (!field_time(cell_of(&row, layout->separator, layout->time), &time))
		layout->time = 0;
	reader->text->header_line = number;
	if (!reader->text->known_radix)
		reader->text->known_radix = header.radix;
	layout->kind = 0;
	preview_format(reader, &format_table, PREVIEW_LINES, preview);
	layout->kind = header.layout.kind;
	settle_kind(reader, &row, preview);
	return 1;
}
