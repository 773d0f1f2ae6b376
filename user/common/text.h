/* SPDX-License-Identifier: GPL-2.0 */
/* Numbers for people, and users' text made harmless for each place that it goes. */
#ifndef KTLB_COMMON_TEXT_H
#define KTLB_COMMON_TEXT_H

#include <jansson.h>
#include <stdio.h>

#include "util/util.h"

/* Returned by value, so that several can stand in one printf(). */
struct word {
	char s[48];
};

struct line {
	char s[4096];
};

/* Controls, direction marks, invalid UTF-8 and, with @ascii, all that is not ASCII become \xNN. */
struct line text_safe(const char *text, bool ascii);
/* Keeps every valid character. */
json_t *text_json(const char *text);
/* One CSV field, which no spreadsheet takes for a formula. */
void text_csv(FILE *out, const char *text);
void text_html(FILE *out, const char *text);

struct word word_of(const char *format, ...) __attribute__((format(printf, 1, 2)));
/* Adds to @line as much as fits. */
void line_append(struct line *line, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* 1,234,567 */
struct word word_count(u64 count);
/* 1.23M */
struct word word_brief(double count);
/* 4.00 GiB, or "-" for NaN. */
struct word word_bytes(double bytes);
/* The same for this machine's pages. */
struct word word_pages(u64 pages);
/* These two give "-" for NaN. */
struct word word_fixed(double number, int places);
struct word word_percent(double ratio);
/* "4 7", or "-" for the empty set. */
struct word word_k(u32 k_mask);
/* Reads "4 7" back. */
bool parse_k(const char *text, u32 *k_mask);

/* One line on stderr, after the program's name. */
void say(const char *format, ...) __attribute__((format(printf, 1, 2)));

#define EXIT_USAGE 2
/* Each says its line and gives the exit status. */
#define fail(...) (say(__VA_ARGS__), EXIT_FAILURE)
#define fail_with(error) fail("%s", (error)->message)
#define wrong_call(...) (say(__VA_ARGS__), EXIT_USAGE)

#endif
