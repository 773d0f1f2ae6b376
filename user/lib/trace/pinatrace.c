// SPDX-License-Identifier: GPL-2.0
/* The output of Pin's pinatrace examples: "IP: R ADDRESS" or W, then perhaps a size and a value. */
#include "trace/text.h"

static bool parse(struct text *text, const struct line *line, struct record *record)
{
	u64 ip;

	if (line->nr < 3 || !field_is_one_of(line->at[1], "r w") || !field_hex(line->at[0], &ip))
		return false;
	/* Only the colon tells it from ADDRESS KIND CYCLE. */
	if (!text->forced && !line_has_after(line, 0, ':'))
		return false;
	/* A common change to the tool adds "TID: N". */
	for (size_t i = 3; i + 1 < line->nr && !record->has_thread; i++)
		record->has_thread = field_is_one_of(line->at[i], "tid thread") &&
				     field_id(line->at[i + 1], &record->origin.tid);
	if (field_is_one_of(line->at[2], "(nil)"))
		return text_access(text, record, KIND_DATA, (struct field){ "0", 1 });
	return text_access(text, record, KIND_DATA, line->at[2]);
}

const struct trace_format format_pinatrace = {
	.name = "pinatrace",
	.shape = "'IP: R ADDRESS' or 'IP: W ADDRESS', in the range of 64 bits",
	.read = text_read,
	.parse = parse,
	.last_line = "#eof",
};
