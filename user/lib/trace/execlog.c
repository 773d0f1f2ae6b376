// SPDX-License-Identifier: GPL-2.0
/*
 * The output of QEMU's execlog plugin, one instruction a line:
 *
 *	CPU, 0xIP, 0xOPCODE, "DISASSEMBLY"[, load|store, 0xADDRESS[, DEVICE]]...
 *
 * Registers may follow, as "NAME -> 0xVALUE". A device is named only in system emulation, and the
 * address is then physical.
 */
#include <strings.h>

#include "trace/text.h"

static bool parse_accesses(struct text *text, struct splitter *rest, struct record *record)
{
	bool after_address = false;
	struct field cell;

	while (split_next(rest, &cell)) {
		if (field_is_one_of(cell, "load store")) {
			if (!split_next(rest, &cell) || !field_has_0x(cell) ||
			    !text_access(text, record, KIND_DATA, cell))
				return false;
			after_address = true;
		} else if (cell.length && !memmem(cell.text, cell.length, "->", 2)) {
			if (!after_address)
				return false;
			record->marked = true;
			after_address = false;
		}
	}
	return true;
}

static bool parse(struct text *text, const struct line *line, struct record *record)
{
	const char *end = line->text + line->length, *open, *close;
	u64 ip;

	if (line->nr < 3 || !field_id(line->at[0], &record->origin.tid) ||
	    !field_has_0x(line->at[1]) || !field_hex(line->at[1], &ip) ||
	    !field_has_0x(line->at[2]))
		return false;
	open = line->at[2].text + line->at[2].length;
	if (end - open < 4 || memcmp(open, ", \"", 3) != 0)
		return false;
	open += 3;
	close = memrchr(open, '"', end - open);
	if (!close)
		return false;
	record->has_thread = true;
	/* QEMU logs each repetition of a rep instruction, which counts as one. */
	record->instructions =
		ip != text->last_ip || close - open < 3 || strncasecmp(open, "rep", 3) != 0;
	text->last_ip = ip;
	return parse_accesses(text, &(struct splitter){ close + 1, end, ',' }, record);
}

static int start(struct trace_reader *reader, const struct preview *preview,
		 struct ktlb_error *error)
{
	if (preview->marked)
		reader_notice(
			reader,
			"in system emulation QEMU logs physical addresses, which are replayed as virtual");
	return 0;
}

const struct trace_format format_execlog = {
	.name = "execlog",
	.shape =
		"'CPU, 0xIP, 0xOPCODE, \"TEXT\"', then ', load, 0xADDRESS' or store for each access",
	.read = text_read,
	.parse = parse,
	.start = start,
	.radix = 16,
};
