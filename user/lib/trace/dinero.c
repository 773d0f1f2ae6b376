// SPDX-License-Identifier: GPL-2.0
/* Dinero's din format, LABEL ADDRESS, and its extended one, LETTER ADDRESS SIZE. */
#include "trace/text.h"

/* A label further in than this is a number padded by some other tool. */
#define MAX_INDENT 4
#define MIN_FETCHES_TO_JUDGE 4

enum access_kind dinero_kind(struct field label)
{
	if (label.length != 1)
		return KIND_UNKNOWN;
	if (field_is_one_of(label, "0 1 r w"))
		return KIND_DATA;
	if (field_is_one_of(label, "2 i"))
		return KIND_FETCH;
	return field_is_one_of(label, "3 4 5 m c v") ? KIND_IGNORED : KIND_UNKNOWN;
}

static bool parse(struct text *text, const struct line *line, struct record *record)
{
	enum access_kind kind = dinero_kind(line->at[0]);
	u64 address = 0;

	if (line->nr < 2 || (text->strict && line->at[0].text - line->text > MAX_INDENT))
		return false;
	/* Dinero ignores the rest of the line, but a kind or an address means another layout. */
	if (text->strict && line->nr > 2 && field_is_one_of(line->at[2], "r w read write"))
		return false;
	for (size_t i = 2; i < line->nr && !text->forced; i++) {
		if (line->at[i].length >= ADDRESS_DIGITS &&
		    field_digits(line->at[i]) >= ADDRESS_DIGITS &&
		    (text->strict || field_must_be_hex(line->at[i])))
			return false;
	}
	if (text->evidence) {
		bool digit = field_decimal(line->at[0], &record->number);

		field_hex(line->at[1], &address);
		/* A real flush or invalidation of the whole cache has the address 0. */
		record->marked = kind == KIND_IGNORED && !field_is_one_of(line->at[0], "c v") &&
				 (address || record->number <= 3);
		record->jumps =
			digit && kind == KIND_FETCH && (address ^ text->last_ip) >> KTLB_PAGE_SHIFT;
		text->last_ip = kind == KIND_FETCH ? address : text->last_ip;
	}
	return text_access(text, record, kind, line->at[1]);
}

static int start(struct trace_reader *reader, const struct preview *preview,
		 struct ktlb_error *error)
{
	/* Dinero's addresses are hex, so these digits may count instructions or name a CPU. */
	if (preview->radix == 10 && preview->numbers.max > 1 && !reader->options->format)
		return ktlb_fail(
			error, EBADMSG,
			"%s: from line %llu on, a digit comes before a decimal address: say what it is with --trace-format dinero or ramulator-cpu, or ignore it with --columns addr=2",
			reader->input.name, preview->first_line);
	if (preview->marked)
		reader_notice(
			reader,
			"lines labelled 3, 4, 5 or m are skipped, since to Dinero they are no accesses: if the first column is no label, use --columns addr=2");
	else if (preview->jumps >= MIN_FETCHES_TO_JUDGE &&
		 preview->jumps * 2 > preview->instructions)
		reader_notice(
			reader,
			"lines labelled 2 count as instructions, as in Dinero, though they jump from page to page: if the first column is no label, use --columns addr=2");
	return 0;
}

const struct trace_format format_dinero = {
	.name = "dinero",
	.shape = "a label (0 to 5, r, w or i), then an address in the range of 64 bits",
	.read = text_read,
	.parse = parse,
	.start = start,
};
