// SPDX-License-Identifier: GPL-2.0
/* Dinero's din format, LABEL ADDRESS, and its extended one, LETTER ADDRESS SIZE. */
#include "trace/text.h"

/* A label further in than this is a number padded by some other tool. */
#define MAX_INDENT 4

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

	if (line->nr < 2 || (text->strict && line->at[0].text - line->text > MAX_INDENT))
		return false;
	/* Dinero ignores the rest of the line, but another address there means another layout. */
	for (size_t i = 2; i < line->nr && !text->forced; i++) {
		if (line->at[i].length >= ADDRESS_DIGITS &&
		    field_digits(line->at[i]) >= ADDRESS_DIGITS &&
		    (text->strict || field_must_be_hex(line->at[i])))
			return false;
	}
	record->marked = kind == KIND_IGNORED && !field_is_one_of(line->at[0], "4 5 c v");
	field_decimal(line->at[0], &record->number);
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
			"lines labelled 3 or m are skipped, as Dinero's miscellaneous ones: if the first column is no label, use --columns addr=2");
	return 0;
}

const struct trace_format format_dinero = {
	.name = "dinero",
	.shape = "a label (0 to 5, r, w or i), then an address in the range of 64 bits",
	.read = text_read,
	.parse = parse,
	.start = start,
};
