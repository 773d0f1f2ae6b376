// SPDX-License-Identifier: GPL-2.0
/* The output of valgrind --tool=lackey --trace-mem=yes: I, L, S or M, then ADDRESS,SIZE. */
#include "trace/text.h"

static bool parse(struct text *text, const struct line *line, struct record *record)
{
	struct field label = line->at[0];
	u64 size;

	/* --trace-superblocks=yes adds these. */
	if (line->nr == 2 && field_is_one_of(label, "sb"))
		return text_access(text, record, KIND_IGNORED, line->at[1]);
	if (line->nr != 3 || !field_is_one_of(label, "i l s m") ||
	    !field_decimal(line->at[2], &size))
		return false;
	if (text->strict && field_digits(line->at[2]) > ADDRESS_DIGITS)
		return false;
	return text_access(text, record, field_is_one_of(label, "i") ? KIND_FETCH : KIND_DATA,
			   line->at[1]);
}

const struct trace_format format_lackey = {
	.name = "lackey",
	.shape =
		"I, L, S or M, then 'ADDRESS,SIZE' in the range of 64 bits (valgrind's --log-file keeps other output out)",
	.read = text_read,
	.parse = parse,
	.read_avx2 = ON_X86(lackey_read_avx2),
};
