// SPDX-License-Identifier: GPL-2.0
/* A list of addresses, one a line. */
#include "trace/text.h"

/* Only where the user has named this format may other fields follow. */
static bool parse(struct text *text, const struct line *line, struct record *record)
{
	return (line->nr == 1 || text->forced) && text_access(text, record, KIND_DATA, line->at[0]);
}

const struct trace_format format_addr = {
	.name = "addr",
	.shape = "one address in the range of 64 bits",
	.read = text_read,
	.parse = parse,
	.read_avx2 = ON_X86(addr_read_avx2),
};
