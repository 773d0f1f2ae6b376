/* SPDX-License-Identifier: GPL-2.0 */
/* The terminal: taking it, giving it back, and writing into a part of it. */
#ifndef KTLB_TOP_SCREEN_H
#define KTLB_TOP_SCREEN_H

#include <curses.h>

#include "top/collector.h"

#define KEY_ESCAPE 27
#define NR_LEVELS 6

struct area {
	int x, y, width, height;
};

enum style {
	PLAIN,
	STRONG,
	FAINT,
	HEADING,
	SELECTED,
	GOOD,
	WARNING,
	BAR,
	LEVEL /* and NR_LEVELS on */
};

extern bool screen_unicode, screen_colour;

/* Returns an exit status. Any signal that ends the program restores the terminal first. */
int screen_open(bool ascii);
/* Such a signal also ends the command that @collector traces. */
void screen_guard(struct collector *collector);
void screen_close(void);
/* Returns the next key, or ERR once @fd is readable or @timeout_ms have passed; -1 is neither. */
int screen_key(int fd, int timeout_ms);

/* Writes at a column and row of @area, clipped to it and made safe. Returns the next column. */
int put(struct area area, int x, int y, enum style style, const char *format, ...)
	__attribute__((format(printf, 5, 6)));
/* A whole row in one style, for put() to write over. */
void put_row(struct area area, int y, enum style style);
void put_bar(struct area area, int x, int y, double columns, enum style style);

static inline const char *glyph(const char *unicode, const char *ascii)
{
	return screen_unicode ? unicode : ascii;
}

static inline const char *plus_minus(void)
{
	return glyph("±", "+-");
}

#endif
