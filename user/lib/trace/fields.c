// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <limits.h>

#include "trace/fields.h"
#include "util/input.h"

enum {
	BLANK = 1,
	PUNCTUATION = 2,
};

/* 0xc2 0xa0 is a no-break space, and DOS ends a file with 0x1a. */
static const u8 byte_class[256] = {
	[' '] = BLANK,	     ['\t'] = BLANK,	  ['\r'] = BLANK,      [0xc2] = BLANK,
	[0xa0] = BLANK,	     [0x1a] = BLANK,	  [','] = PUNCTUATION, [';'] = PUNCTUATION,
	[':'] = PUNCTUATION, ['|'] = PUNCTUATION, ['"'] = PUNCTUATION, ['\''] = PUNCTUATION,
};

/* A spreadsheet keeps a number as text by writing it as ="0123". */
static bool is_text_formula(const char *at, const char *end)
{
	return *at == '=' && at + 1 < end && at[1] == '"';
}

static inline bool next_word(struct splitter *splitter, u8 between, struct field *field)
{
	const char *at = splitter->at, *end = splitter->end, *first;

	while (at < end && (byte_class[(u8)*at] & between || is_text_formula(at, end)))
		at++;
	for (first = at; at < end && !(byte_class[(u8)*at] & between);)
		at++;
	*field = (struct field){ first, at - first };
	splitter->at = at;
	return at > first;
}

static struct field unquoted(const char *at, const char *end)
{
	while (at < end && (byte_class[(u8)*at] == BLANK || *at == '"' || *at == '\'' ||
			    is_text_formula(at, end)))
		at++;
	while (at < end && (byte_class[(u8)end[-1]] == BLANK || end[-1] == '"' || end[-1] == '\''))
		end--;
	return (struct field){ at, end - at };
}

/* splitter->at is NULL after the last cell. */
static bool next_cell(struct splitter *splitter, struct field *field)
{
	const char *at = splitter->at;
	bool quoted = false;

	if (!at)
		return false;
	for (; at < splitter->end && (quoted || *at != splitter->separator); at++)
		quoted ^= *at == '"';
	*field = unquoted(splitter->at, at);
	splitter->at = at < splitter->end ? at + 1 : NULL;
	return true;
}

bool split_next(struct splitter *splitter, struct field *field)
{
	if (splitter->separator == ANY_SEPARATOR)
		return next_word(splitter, BLANK | PUNCTUATION, field);
	if (splitter->separator == ' ')
		return next_word(splitter, BLANK, field);
	return next_cell(splitter, field);
}

bool line_split(struct line *line, const char *text, size_t length)
{
	struct splitter splitter = { text, text + length };
	const char *first;

	line->text = text;
	line->length = length;
	line->nr = 0;
	while (line->nr < LINE_FIELDS &&
	       next_word(&splitter, BLANK | PUNCTUATION, &line->at[line->nr]))
		line->nr++;
	if (!line->nr)
		return false;
	first = line->at[0].text;
	if (line->at[0].length > 2 && first[0] == first[1] &&
	    (*first == '=' || *first == '-' || *first == '`'))
		return false;
	return *first != '#' || !text_is_comment(first, line->at[0].length);
}

static bool is_mostly_numbers(const struct line *line)
{
	size_t numbers = 0;
	bool large = false;

	for (size_t i = 0; i < line->nr; i++) {
		numbers += field_digits(line->at[i]) >= 0;
		large |= field_digits(line->at[i]) > ADDRESS_DIGITS;
	}
	return large && numbers > 2 && numbers * 2 > line->nr;
}

/* It starts with a word of two letters or more, has a letter past f, and is not mostly numbers. */
bool line_is_title(const struct line *line)
{
	bool words = false;

	if (isdigit((u8)*line->at[0].text) || *line->at[0].text == '#' || line->at[0].length < 2 ||
	    memchr(line->text, 0, line->length))
		return false;
	for (size_t i = 0; i < line->length; i++) {
		u8 byte = line->text[i];

		words |= byte > 127 || (isalpha(byte) && !isxdigit(byte));
	}
	return words && !is_mostly_numbers(line);
}

bool line_has_after(const struct line *line, size_t index, char byte)
{
	const char *after = line->at[index].text + line->at[index].length;

	return after < line->text + line->length && *after == byte;
}

static inline u8 lower(u8 byte)
{
	return (u8)(byte - 'A') < 26 ? byte | 0x20 : byte;
}

bool field_is_one_of(struct field field, const char *words)
{
	for (const char *word = words;; word++) {
		size_t i = 0;

		while (i < field.length && (u8)word[i] > ' ' && (u8)word[i] == lower(field.text[i]))
			i++;
		if (i == field.length && (u8)word[i] <= ' ')
			return true;
		for (word += i; (u8)*word > ' ';)
			word++;
		if (!*word)
			return false;
	}
}

bool field_has_0x(struct field field)
{
	return field.length > 2 && field.text[0] == '0' && lower(field.text[1]) == 'x';
}

bool field_hex(struct field field, u64 *value)
{
	u64 sum = 0;

	for (size_t i = field_has_0x(field) ? 2 : 0; i < field.length; i++) {
		u8 digit = field.text[i];

		if (!isxdigit(digit) || sum >> 60)
			return false;
		sum = sum << 4 | ((digit & 15) + (digit >> 6) * 9);
	}
	*value = sum;
	return field.length;
}

bool field_decimal(struct field field, u64 *value)
{
	u64 sum = 0;

	for (size_t i = 0; i < field.length; i++) {
		u8 digit = field.text[i] - '0';

		if (digit > 9 || __builtin_mul_overflow(sum, 10, &sum) ||
		    __builtin_add_overflow(sum, digit, &sum))
			return false;
	}
	*value = sum;
	return field.length;
}

bool field_time(struct field field, trace_time *time)
{
	size_t point = 0;
	u64 whole, fraction = 0, unit = TIME_SCALE;

	while (point < field.length && field.text[point] != '.' && field.text[point] != ',')
		point++;
	if (!field_decimal((struct field){ field.text, point }, &whole))
		return false;
	for (size_t i = point + 1; i < field.length; i++) {
		if (!isdigit((u8)field.text[i]))
			return false;
		unit /= 10;
		fraction += unit * (field.text[i] - '0');
	}
	*time = (trace_time)whole * TIME_SCALE + fraction;
	return true;
}

bool field_id(struct field field, pid_t *id)
{
	u64 value = 0;

	if (!(field_decimal(field, &value) || field_is_one_of(field, "-1")) || value > INT_MAX)
		return false;
	*id = (pid_t)value;
	return true;
}

int field_digits(struct field field)
{
	int digits = 0;

	for (size_t i = field_has_0x(field) ? 2 : 0; i < field.length; i++) {
		if (!isxdigit((u8)field.text[i]))
			return -1;
		digits += digits || field.text[i] != '0';
	}
	return field.length ? digits : -1;
}

bool field_must_be_hex(struct field field)
{
	for (size_t i = 0; i < field.length; i++) {
		if (!isdigit((u8)field.text[i]))
			return field_digits(field) >= 0;
	}
	return false;
}

/* The words that start with p_, and boff, are those of DRAMsim's k6 traces. */
enum access_kind field_kind(struct field field)
{
	if (field_is_one_of(field, "r w l s read write ld st load store m rd wr rw rmw modify "
				   "readreq writereq p_mem_rd p_mem_wr p_lock_rd p_lock_wr boff"))
		return KIND_DATA;
	if (field_is_one_of(field, "i ifetch fetch inst insn instr instruction p_fetch"))
		return KIND_FETCH;
	if (field_is_one_of(field, "prefetch p_int_ack p_i/o_rd p_i/o_wr"))
		return KIND_IGNORED;
	return KIND_UNKNOWN;
}
