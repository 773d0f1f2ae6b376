// SPDX-License-Identifier: GPL-2.0
/* ADDRESS KIND [CYCLE], as Ramulator, DRAMsim2, DRAMsim3 and many course simulators take it. */
#include "trace/text.h"

/* A third column up to this may be a size. One beyond the other may be a decimal address. */
#define MAX_SIZE 4096
#define MAX_UNMISTAKABLE_CYCLE 999999

static bool parse(struct text *text, const struct line *line, struct record *record)
{
	if (line->nr < 2 || line->nr > 3 ||
	    (line->nr == 3 && !field_decimal(line->at[2], &record->number)))
		return false;
	record->has_time = line->nr == 3;
	record->origin.time = (trace_time)record->number * TIME_SCALE;
	/* The DRAM simulators write 0x, or else spell the kind out and add a cycle. */
	record->marked = field_has_0x(line->at[0]) || (line->nr == 3 && line->at[1].length > 2);
	if (!text_access(text, record, field_kind(line->at[1]), line->at[0]))
		return false;
	/* A fetch that reached memory brought a line of instructions, not one. */
	if (text->fetches_are_misses)
		record->instructions = 0;
	return true;
}

static bool has_cycles(const struct preview *preview)
{
	return preview->numbers.rises && preview->numbers.falls * 4 <= preview->numbers.rises;
}

/* IP KIND ADDRESS has the same shape, if the address has no letter. */
static bool plausible(const struct preview *preview)
{
	const struct trend *addresses = &preview->addresses, *third = &preview->numbers;

	if (third->max <= MAX_SIZE)
		return true;
	if (third->falls && !has_cycles(preview))
		return false;
	return third->min <= MAX_UNMISTAKABLE_CYCLE ||
	       (preview->evidence.hex && (addresses->min ^ addresses->max) >> KTLB_PAGE_SHIFT);
}

static int start(struct trace_reader *reader, const struct preview *preview,
		 struct ktlb_error *error)
{
	bool timed = has_cycles(preview) && preview->numbers.not_all_sizes;

	reader->has_time = timed;
	reader->text->fetches_are_misses =
		preview->marked && (timed || preview_is_line_aligned(preview));
	if (reader->text->fetches_are_misses)
		reader_filtered(reader, "the trace looks like the input of a DRAM simulator");
	return 0;
}

const struct trace_format format_addr_kind = {
	.name = "addr-kind",
	.shape = "'ADDRESS KIND [CYCLE]', with a kind such as R, W, READ or WRITE",
	.read = text_read,
	.parse = parse,
	.plausible = plausible,
	.start = start,
};
