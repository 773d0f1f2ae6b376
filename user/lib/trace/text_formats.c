// SPDX-License-Identifier: GPL-2.0
/* One line of each text format. */
#include <ctype.h>

#include "trace/format.h"

/* perf pads an address to 16 columns, which tells "0 ADDRESS" of Dinero from "ADDRESS IP". */
#define MIN_ADDRESS_COLUMNS 6

static bool has_0x(struct field field)
{
	return field.length > 2 && field.text[0] == '0' && tolower((u8)field.text[1]) == 'x';
}

static bool parse_hex(struct field field, u64 *value)
{
	*value = 0;
	for (size_t i = has_0x(field) ? 2 : 0; i < field.length; i++) {
		u8 digit = field.text[i];

		if (!isxdigit(digit) || *value >> 60)
			return false;
		*value = *value << 4 | ((digit & 15) + (digit >> 6) * 9);
	}
	return field.length;
}

static bool is_decimal(struct field field)
{
	for (size_t i = field.text[0] == '-'; i < field.length; i++) {
		if (!isdigit((u8)field.text[i]))
			return false;
	}
	return true;
}

/* The field in lower case, if it is one character. */
static int letter(struct field field)
{
	return field.length == 1 ? tolower((u8)field.text[0]) : 0;
}

static enum line_kind parse_addr(const struct fields *line, u64 *address)
{
	u64 ip;

	if (line->nr > 1 && (line->indent + line->at[0].length < MIN_ADDRESS_COLUMNS ||
			     !parse_hex(line->at[1], &ip)))
		return LINE_BAD;
	return parse_hex(line->at[0], address) ? LINE_DATA : LINE_BAD;
}

static enum line_kind parse_perf_mem(const struct fields *line, u64 *address)
{
	struct field field = line->at[3];
	u64 ip;

	if (line->nr < 4 || !is_decimal(line->at[0]) || !is_decimal(line->at[1]) ||
	    !parse_hex(line->at[2], &ip))
		return LINE_BAD;
	/*
	 * Where perf's format string says 0x016, those digits are no part of the address: no user
	 * address is printed with a leading zero unless it is padded to 16 digits.
	 */
	if (has_0x(field) && field.length > 5 && field.length != 18 &&
	    !memcmp(field.text + 2, "016", 3))
		field = (struct field){ field.text + 5, field.length - 5 };
	return parse_hex(field, address) ? LINE_DATA : LINE_BAD;
}

static enum line_kind parse_lackey(const struct fields *line, u64 *address)
{
	int kind = letter(line->at[0]);

	if (line->nr == 2 && line->at[0].length == 2 && !memcmp(line->at[0].text, "SB", 2))
		return LINE_OTHER;
	if (line->nr != 3 || !parse_hex(line->at[1], address) || !is_decimal(line->at[2]))
		return LINE_BAD;
	if (kind == 'i')
		return LINE_INSTRUCTION;
	return kind == 'l' || kind == 's' || kind == 'm' ? LINE_DATA : LINE_BAD;
}

static enum line_kind parse_dinero(const struct fields *line, u64 *address)
{
	int label = letter(line->at[0]);

	if (line->nr < 2 || !label || line->indent + 1 >= MIN_ADDRESS_COLUMNS ||
	    !parse_hex(line->at[1], address))
		return LINE_BAD;
	if (strchr("01rw", label))
		return LINE_DATA;
	if (strchr("2i", label))
		return LINE_INSTRUCTION;
	return strchr("345mcv", label) ? LINE_OTHER : LINE_BAD;
}

static enum line_kind parse_pinatrace(const struct fields *line, u64 *address)
{
	int kind = letter(line->at[1]);
	u64 ip;

	if (line->nr < 3 || (kind != 'r' && kind != 'w') || !parse_hex(line->at[0], &ip))
		return LINE_BAD;
	*address = 0;
	if (line->at[2].length == 5 && !memcmp(line->at[2].text, "(nil)", 5))
		return LINE_DATA;
	return parse_hex(line->at[2], address) ? LINE_DATA : LINE_BAD;
}

const struct trace_format format_addr = {
	.name = "addr",
	.shape = "a hexadecimal address in the range of 64 bits",
	.read = text_read,
	.parse = parse_addr,
	.read_avx2 = addr_read_avx2,
};

const struct trace_format format_perf_mem = {
	.name = "perf-mem",
	.shape = "'PID TID IP ADDR', with addresses in the range of 64 bits",
	.read = text_read,
	.parse = parse_perf_mem,
};

const struct trace_format format_lackey = {
	.name = "lackey",
	.shape =
		"I, L, S or M, then 'ADDRESS,SIZE' in the range of 64 bits (valgrind's --log-file keeps other output out)",
	.read = text_read,
	.parse = parse_lackey,
	.read_avx2 = lackey_read_avx2,
};

const struct trace_format format_dinero = {
	.name = "dinero",
	.shape = "a label (0 to 5, r, w or i), then an address in the range of 64 bits",
	.read = text_read,
	.parse = parse_dinero,
};

const struct trace_format format_pinatrace = {
	.name = "pinatrace",
	.shape = "'IP: R ADDRESS' or 'IP: W ADDRESS', in the range of 64 bits",
	.read = text_read,
	.parse = parse_pinatrace,
	.last_line = "#eof",
};
