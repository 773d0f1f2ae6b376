// SPDX-License-Identifier: GPL-2.0
/* USIMM's traces: "N R ADDRESS IP" or "N W ADDRESS", after N instructions that are not listed. */
#include "trace/text.h"

static bool parse(struct text *text, const struct line *line, struct record *record)
{
	u64 ip;

	if (line->nr < 3 || !field_decimal(line->at[0], &record->number) ||
	    record->number > UINT32_MAX)
		return false;
	record->instructions = record->number + 1;
	record->marked = field_is_one_of(line->at[1], "w");
	if (record->marked ? line->nr != 3 :
			     line->nr != 4 || !field_is_one_of(line->at[1], "r") ||
				     !field_hex(line->at[3], &ip))
		return false;
	return text_access(text, record, KIND_DATA, line->at[2]);
}

/* Only both kinds of line together tell it from other tables. */
static bool plausible(const struct preview *preview)
{
	return preview->marked && preview->marked < preview->fitting &&
	       preview->fitting == preview->lines;
}

static int start(struct trace_reader *reader, const struct preview *preview,
		 struct ktlb_error *error)
{
	reader_filtered(reader, "the trace is read as USIMM's");
	return 0;
}

const struct trace_format format_usimm = {
	.name = "usimm",
	.shape = "'N R ADDRESS IP' or 'N W ADDRESS'",
	.read = text_read,
	.parse = parse,
	.plausible = plausible,
	.start = start,
	.radix = 16,
};
