// SPDX-License-Identifier: GPL-2.0
/*
 * The output of gem5's util/decode_packet_trace.py, all in decimal:
 *
 *	[ID,]COMMAND,ADDRESS,SIZE,[FLAGS,]TICK[,PC]
 *
 * COMMAND is r, w, or u for any other. Behind a cache nearly all are u: its fills and writebacks.
 */
#include "trace/text.h"

#define MAX_PACKET_BYTES 4096

static bool parse(struct text *text, const struct line *line, struct record *record)
{
	u64 values[LINE_FIELDS];
	size_t command = field_decimal(line->at[0], &values[0]);
	size_t nr = line->nr - command;
	const struct field *at = line->at + command;

	if (nr < 4 || nr > 6 || !field_is_one_of(at[0], "r w u"))
		return false;
	for (size_t i = 1; i < nr; i++) {
		if (!field_decimal(at[i], &values[i]))
			return false;
	}
	if (values[2] > MAX_PACKET_BYTES)
		return false;
	record->number = values[2];
	/* Five fields are taken as FLAGS,TICK, since gem5's own probe always writes the flags. */
	record->origin.time = (trace_time)values[nr == 4 ? 3 : 4] * TIME_SCALE;
	record->has_time = true;
	return text_access(text, record, KIND_DATA, at[1]);
}

static bool plausible(const struct preview *preview)
{
	return preview->radix == 10;
}

static int start(struct trace_reader *reader, const struct preview *preview,
		 struct ktlb_error *error)
{
	if (preview->numbers.min >= 32)
		reader_filtered(reader, "each of gem5's packets is a whole cache line");
	reader_notice(reader,
		      "gem5's packets have physical addresses, which are replayed as virtual");
	return 0;
}

const struct trace_format format_gem5 = {
	.name = "gem5",
	.shape = "'[ID,]r,ADDRESS,SIZE,[FLAGS,]TICK[,PC]' with r, w or u",
	.read = text_read,
	.parse = parse,
	.plausible = plausible,
	.start = start,
	.radix = 10,
};
