// SPDX-License-Identifier: GPL-2.0
/* The output of perf mem report -D: PID TID IP ADDR [PHYS] [PAGE SIZE] WEIGHT DSRC SYMBOL. */
#include "trace/text.h"

static bool parse(struct text *text, const struct line *line, struct record *record)
{
	struct field field;
	u64 ip;

	if (line->nr < 4 || !field_id(line->at[0], &record->origin.pid) ||
	    !field_id(line->at[1], &record->origin.tid) || !field_hex(line->at[2], &ip))
		return false;
	field = line->at[3];
	if (!text->forced && !(field_has_0x(line->at[2]) && field_has_0x(field)))
		return false;
	/*
	 * Where perf's format string says 0x016, those digits are no part of the address: no user
	 * address is printed with a leading zero unless it is padded to 16 digits.
	 */
	if (field_has_0x(field) && field.length > 5 && field.length != 18 &&
	    !memcmp(field.text + 2, "016", 3))
		field = (struct field){ field.text + 5, field.length - 5 };
	if (!text_access(text, record, KIND_DATA, field))
		return false;
	record->has_thread = true;
	record->addressless = !record->addresses[0];
	record->nr -= record->addressless;
	record->marked = line->nr >= 7;
	return true;
}

/* Without the later columns, the first must at least behave like a PID, and not like a clock. */
static bool plausible(const struct preview *preview)
{
	return preview->marked || preview->process_changes * 2 < preview->fitting;
}

const struct trace_format format_perf_mem = {
	.name = "perf-mem",
	.shape = "'PID TID IP ADDR', with addresses in the range of 64 bits",
	.read = text_read,
	.parse = parse,
	.plausible = plausible,
	.radix = 16,
	.sampled = true,
};
