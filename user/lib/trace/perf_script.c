// SPDX-License-Identifier: GPL-2.0
/*
 * The output of perf script, with any choice of fields that includes addr:
 *
 *	[COMM] [[PID/]TID] [[CPU]] [TIME:] [PERIOD] [EVENT:] ADDR [SYMBOL...] [IP [SYMBOL...]]
 *
 * Nothing but their padding tells the numbers apart. Each field before ADDR ends with one space.
 * ADDR is then padded to 16 columns, whereas IP has one more space before its 16. With call
 * chains, IP and its callers follow on lines of their own, each of which starts with a tab.
 */
#include "trace/text.h"

#define ADDRESS_COLUMNS 16
#define PERIOD_COLUMNS 10
/* perf pads IDs to 5 columns up to Linux 6.4, and to 7 from then on. */
#define OLD_ID_COLUMNS 5
#define NEW_ID_COLUMNS 7
/* A COMM of 15 bytes has at most 8 words. */
#define MAX_WORDS_BEFORE 16

struct word {
	struct field field;
	size_t columns; /* with the padding before it */
};

static bool is_address(struct field field, u64 *address)
{
	return field.length <= ADDRESS_COLUMNS && (field.length == 1 || *field.text != '0') &&
	       field_hex(field, address);
}

/* The tab may have been turned into 4 or 8 spaces. */
static bool is_call_chain(const struct line *line)
{
	size_t end = line->at[0].text + line->at[0].length - line->text;
	u64 ip;

	return (*line->text == '\t' ? end == ADDRESS_COLUMNS + 1 :
				      end == ADDRESS_COLUMNS + 4 || end == ADDRESS_COLUMNS + 8) &&
	       is_address(line->at[0], &ip);
}

static bool add_sample(struct record *record, u64 address)
{
	record->addresses[0] = address;
	record->addressless = !address;
	record->nr = address != 0;
	return true;
}

static bool parse_addr_first(struct text *text, const struct line *line, struct record *record)
{
	size_t end = line->at[0].text + line->at[0].length - line->text;
	u64 address;

	record->marked = is_call_chain(line);
	if (record->marked)
		return text->started;
	/* Copying and pasting tends to lose the padding of the first line. */
	if ((end != ADDRESS_COLUMNS && text->started) || !is_address(line->at[0], &address))
		return false;
	if (line->nr > 1 && (!line_has_after(line, 0, ' ') || field_kind(line->at[1]) ||
			     (field_digits(line->at[1]) >= 0 && line->nr == 2 &&
			      line->at[1].text + line->at[1].length - line->text <
				      (ptrdiff_t)end + ADDRESS_COLUMNS)))
		return false;
	record->marked = end == ADDRESS_COLUMNS && (*line->text == ' ' || line->nr > 1);
	return add_sample(record, address);
}

static bool is_padded(const struct preview *preview)
{
	return preview->marked;
}

static bool split_ids(struct field field, struct origin *origin, size_t *tid_length)
{
	const char *slash = memchr(field.text, '/', field.length);

	if (!slash)
		return false;
	*tid_length = field.text + field.length - slash - 1;
	return field_id((struct field){ field.text, slash - field.text }, &origin->pid) &&
	       field_id((struct field){ slash + 1, *tid_length }, &origin->tid);
}

/* The TID of PID/TID is padded on its right, to the width that the PID is padded to. */
static size_t padding_after(const struct word *word)
{
	struct origin origin;
	size_t tid_length, columns;

	if (!split_ids(word->field, &origin, &tid_length))
		return 0;
	columns =
		word->columns - tid_length - 1 >= NEW_ID_COLUMNS ? NEW_ID_COLUMNS : OLD_ID_COLUMNS;
	return columns - ktlb_min(tid_length, columns);
}

/* Splits the line up to the first address, which is ADDR or IP. Returns its index, or -1. */
static int split_to_address(const struct line *line, struct word *words, u64 *address)
{
	struct splitter splitter = line_splitter(line, ' ');
	size_t start = 0;

	for (int i = 0; i <= MAX_WORDS_BEFORE && split_next(&splitter, &words[i].field); i++) {
		size_t end = splitter.at - line->text;

		words[i].columns = end - ktlb_min(start, end);
		/* In the first 16 columns, a short word of hex digits is a COMM, such as dd. */
		if (words[i].columns >= ADDRESS_COLUMNS && is_address(words[i].field, address) &&
		    (i || words[i].field.length > ADDRESS_DIGITS || *address == 0))
			return i;
		start = end + 1 + padding_after(&words[i]);
	}
	return -1;
}

static bool ends_with(struct field field, char last)
{
	return field.text[field.length - 1] == last;
}

/* Takes the @nr fields before the address from the right. What is left over is the COMM. */
static bool parse_prefix(const struct word *words, int nr, struct record *record)
{
	const struct word *word = &words[nr - 1];
	struct origin ids;
	size_t length;
	u64 period;

	while (word >= words) {
		struct field field = word->field;

		if (ends_with(field, ':'))
			record->has_time |=
				field_time((struct field){ field.text, field.length - 1 },
					   &record->origin.time);
		else if (!(*field.text == '[' && ends_with(field, ']')) &&
			 !(word->columns >= PERIOD_COLUMNS && field_decimal(field, &period)))
			break;
		if (word-- == words)
			return true;
	}
	if (split_ids(word->field, &ids, &length)) {
		record->origin.pid = ids.pid;
		record->origin.tid = ids.tid;
		record->has_thread = true;
	} else if (word->columns >= OLD_ID_COLUMNS) {
		record->has_thread = field_id(word->field, &record->origin.tid);
	}
	/* A COMM alone must not be a label or a kind of access, as in "R     7f1200000040". */
	return record->has_thread || word < &words[nr - 1] || word->columns == ADDRESS_COLUMNS ||
	       !(field_kind(word->field) || field_decimal(word->field, &period));
}

static bool parse_script(struct text *text, const struct line *line, struct record *record)
{
	struct word words[MAX_WORDS_BEFORE + 1];
	u64 address;
	int index;

	if (is_call_chain(line))
		return text->started;
	index = split_to_address(line, words, &address);
	if (index < 0 || words[index].columns != ADDRESS_COLUMNS)
		return false;
	record->marked = words[index].field.length < ADDRESS_COLUMNS;
	if (index && !parse_prefix(words, index, record))
		return false;
	/* Any list of 16-digit addresses has the right width, but few of them have a time. */
	record->marked |= record->has_time || record->origin.pid;
	return add_sample(record, address);
}

/* Whether the line has an IP where ADDR would be, or else a time as perf prints it. */
static bool lacks_address(const struct line *line)
{
	struct splitter splitter = line_splitter(line, ' ');
	struct word words[MAX_WORDS_BEFORE + 1];
	struct field field;
	trace_time time;
	u64 ip;
	int index = split_to_address(line, words, &ip);

	if (index >= 0)
		return words[index].columns == ADDRESS_COLUMNS + 1;
	while (split_next(&splitter, &field)) {
		if (ends_with(field, ':') && memchr(field.text, '.', field.length) &&
		    field_time((struct field){ field.text, field.length - 1 }, &time))
			return true;
	}
	return false;
}

bool perf_lacks_addresses(const struct input *input)
{
	size_t lines = 0, lacking = 0, callers = 0;
	struct peek peek = { input };
	struct line line;

	for (; lines < PREVIEW_LINES && peek_line(&peek, &line); lines++) {
		bool is_caller = *line.text == '\t' && is_call_chain(&line);

		callers += is_caller;
		lacking += !is_caller && lacks_address(&line);
	}
	/* Each sample has at least one caller. */
	return lines && (callers * 2 >= lines || lacking == lines);
}

const struct trace_format format_perf_addr = {
	.name = "addr",
	.shape = "an address in the range of 64 bits, padded to 16 columns as by perf script",
	.read = text_read,
	.parse = parse_addr_first,
	.plausible = is_padded,
	.read_avx2 = ON_X86(perf_addr_read_avx2),
	.radix = 16,
	.sampled = true,
};

const struct trace_format format_perf_script = {
	.name = "perf-script",
	.shape = "a sample as 'perf script -F pid,tid,time,addr' prints it",
	.read = text_read,
	.parse = parse_script,
	.plausible = is_padded,
	.radix = 16,
	.sampled = true,
	.time_unit_ns = 1000000000,
};
