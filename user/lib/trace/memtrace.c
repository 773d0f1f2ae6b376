// SPDX-License-Identifier: GPL-2.0
/* The text output of DynamoRIO's two sample clients. Each starts with a line "Format: ...". */
#include <ctype.h>

#include "trace/text.h"

/* memtrace_simple: "0xADDRESS: SIZE, r" or w; or an instruction's address, length and opcode. */
static bool parse_simple(struct text *text, const struct line *line, struct record *record)
{
	u64 size;

	if (line->nr < 3 || line->nr > 5 || !field_has_0x(line->at[0]) ||
	    !line_has_after(line, 0, ':') || !field_decimal(line->at[1], &size) ||
	    isdigit((u8)*line->at[2].text))
		return false;
	if (field_is_one_of(line->at[2], "r w") || field_is_one_of(line->at[line->nr - 1], "r w"))
		return line->nr == 3 && text_access(text, record, KIND_DATA, line->at[0]);
	return text_access(text, record, KIND_FETCH, line->at[0]);
}

const struct trace_format format_memtrace_simple = {
	.name = "memtrace-simple",
	.shape = "'0xADDRESS: SIZE, KIND', where the kind is r, w or an opcode",
	.read = text_read,
	.parse = parse_simple,
	.radix = 16,
};

/* memtrace_x86_text: "0xIP,r,SIZE,0xADDRESS" or w. */
static bool parse_x86(struct text *text, const struct line *line, struct record *record)
{
	u64 ip, size;

	return line->nr == 4 && field_has_0x(line->at[0]) && field_hex(line->at[0], &ip) &&
	       (!text->strict || line_has_after(line, 0, ',')) &&
	       field_is_one_of(line->at[1], "r w") && field_decimal(line->at[2], &size) &&
	       field_has_0x(line->at[3]) && text_access(text, record, KIND_DATA, line->at[3]);
}

const struct trace_format format_memtrace_x86 = {
	.name = "memtrace-x86",
	.shape = "'0xIP,r,SIZE,0xADDRESS' with r or w",
	.read = text_read,
	.parse = parse_x86,
	.radix = 16,
};
