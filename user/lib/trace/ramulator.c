// SPDX-License-Identifier: GPL-2.0
/*
 * Ramulator's traces, whose addresses are decimal unless they have 0x. addr_kind.c reads those of
 * Ramulator 1 for memory alone.
 */
#include "trace/text.h"

/* Dinero's labels for data and fetches go up to 2, and thread IDs start above 1000. */
#define MAX_LABEL 2
#define MAX_FEWEST_BUBBLES 999

/*
 * "BUBBLES ADDRESS [WRITEBACK]" if a cache has filtered it, or else "BUBBLES ADDRESS R" or W.
 * The bubbles are the instructions since the last line's.
 */
static bool parse_cpu(struct text *text, const struct line *line, struct record *record)
{
	if (line->nr < 2 || line->nr > 3 || !field_decimal(line->at[0], &record->number) ||
	    record->number > UINT32_MAX || !text_access(text, record, KIND_DATA, line->at[1]))
		return false;
	/* The published traces have spaces, and no 0x. */
	if (text->strict && (field_has_0x(line->at[1]) || !line_has_after(line, 0, ' ')))
		return false;
	record->instructions = record->number + 1;
	record->marked = line->nr == 2 || field_is_one_of(line->at[2], "r w");
	if (record->marked)
		return true;
	return (!text->strict || field_digits(line->at[2]) >= ADDRESS_DIGITS) &&
	       text_access(text, record, KIND_DATA, line->at[2]);
}

/*
 * The first column must not be a label, a thread, a size, a clock or a row number. And some line
 * must lack a writeback, or the three columns could be anything.
 */
static bool plausible_cpu(const struct preview *preview)
{
	const struct trend *bubbles = &preview->numbers;

	return preview->radix == 10 && preview->marked && bubbles->max > MAX_LABEL &&
	       bubbles->min <= MAX_FEWEST_BUBBLES && bubbles->falls && bubbles->not_all_sizes;
}

static int start_cpu(struct trace_reader *reader, const struct preview *preview,
		     struct ktlb_error *error)
{
	struct peek peek = { &reader->input };
	struct line line;

	while (peek_line(&peek, &line)) {
		if (peek.number >= preview->first_line) {
			if (line.nr != 3 || !field_kind(line.at[2]))
				reader_filtered(reader,
						"the trace is read as a CPU trace of Ramulator's");
			break;
		}
	}
	return 0;
}

const struct trace_format format_ramulator_cpu = {
	.name = "ramulator-cpu",
	.shape = "'BUBBLES ADDRESS', then perhaps a second address, R or W",
	.read = text_read,
	.parse = parse_cpu,
	.plausible = plausible_cpu,
	.start = start_cpu,
	.radix = 10,
};

/* Ramulator 2's LoadStoreTrace: "LD ADDRESS" or ST. */
static bool parse_ldst(struct text *text, const struct line *line, struct record *record)
{
	if (line->nr != 2 || !field_is_one_of(line->at[0], "ld st"))
		return false;
	record->marked = field_has_0x(line->at[1]);
	return text_access(text, record, KIND_DATA, line->at[1]);
}

static bool plausible_ldst(const struct preview *preview)
{
	return preview->marked || preview->radix == 10;
}

static int start_ldst(struct trace_reader *reader, const struct preview *preview,
		      struct ktlb_error *error)
{
	if (preview_is_line_aligned(preview))
		reader_filtered(reader, "the trace looks like the input of a DRAM simulator");
	return 0;
}

const struct trace_format format_ramulator_ldst = {
	.name = "ramulator-ldst",
	.shape = "LD or ST, then an address",
	.read = text_read,
	.parse = parse_ldst,
	.plausible = plausible_ldst,
	.start = start_ldst,
	.radix = 10,
};
