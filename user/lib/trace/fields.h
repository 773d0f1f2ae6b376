/* SPDX-License-Identifier: GPL-2.0 */
/* Splitting a line of text into fields, and reading numbers and words from them. */
#ifndef KTLB_TRACE_FIELDS_H
#define KTLB_TRACE_FIELDS_H

#include "util/util.h"

/* Not ended by a NUL. */
struct field {
	const char *text;
	size_t length;
};

/* Split at any run of blanks, quotes and , ; : | in place of one separator. */
#define ANY_SEPARATOR 0

/* With ANY_SEPARATOR or ' ', no field is empty. With another separator, a field may be quoted. */
struct splitter {
	const char *at, *end;
	char separator;
};

/* Returns false after the last field. */
bool split_next(struct splitter *splitter, struct field *field);

#define LINE_FIELDS 8

/* A line, and its first fields as split at ANY_SEPARATOR. */
struct line {
	const char *text;
	size_t length;
	size_t nr;
	struct field at[LINE_FIELDS];
};

/* Returns false for an empty line, a comment, Valgrind's own lines and a Markdown fence. */
bool line_split(struct line *line, const char *text, size_t length);
/* Whether the line is words, as against a damaged record. */
bool line_is_title(const struct line *line);
/* Whether the byte just after field @index is @byte. */
bool line_has_after(const struct line *line, size_t index, char byte);

static inline struct splitter line_splitter(const struct line *line, char separator)
{
	return (struct splitter){ line->text, line->text + line->length, separator };
}

/* A time in some unit, in billionths of that unit. */
typedef unsigned __int128 trace_time;
#define TIME_SCALE 1000000000

/* In any letter case. @words are in lower case, with one space between them. */
bool field_is_one_of(struct field field, const char *words);
bool field_has_0x(struct field field);
/* These fail on anything but a whole number that fits in 64 bits. 0x is optional in hex. */
bool field_hex(struct field field, u64 *value);
bool field_decimal(struct field field, u64 *value);
/* A decimal number that may have a fraction. */
bool field_time(struct field field, trace_time *time);
/* A process or thread ID. perf's -1, for none, gives 0. */
bool field_id(struct field field, pid_t *id);
/* The digits of a number in either radix, less 0x and leading zeros; -1 if it is no number. */
int field_digits(struct field field);
/* Whether it is a number with 0x or a letter in it. */
bool field_must_be_hex(struct field field);

/* A number of this many digits is too large for a size or a label, so it may be an address. */
#define ADDRESS_DIGITS 5

enum access_kind {
	KIND_UNKNOWN,
	KIND_DATA,
	KIND_FETCH,
	KIND_IGNORED,
};

/* What a word such as R, store or IFETCH says that a line is. */
enum access_kind field_kind(struct field field);

#endif
