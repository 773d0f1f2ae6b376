/* SPDX-License-Identifier: GPL-2.0 */
/* A file or pipe as a window of bytes: decompressed and, for text, decoded to UTF-8. */
#ifndef KTLB_INPUT_H
#define KTLB_INPUT_H

#include "util/input_state.h"

/* "-" is standard input. Fills the window. Call input_close() even on failure. */
int input_open(struct input *input, const char *path, struct ktlb_error *error);
int input_open_with(struct input *input, const char *path, const struct input_options *options,
		    struct ktlb_error *error);
/* Goes on to the archive's next member that is not empty. Returns 1, or 0 if there is none. */
int input_next_member(struct input *input, struct ktlb_error *error);
/* Changes to INPUT_ONE_MEMBER, and fails if a second member has been seen already. */
int input_expect_one_member(struct input *input, struct ktlb_error *error);
/* Whether this is a member of an archive that may have others. */
bool input_may_have_members(const struct input *input);
void input_close(struct input *input);
/* Leaves @from closed. */
void input_move(struct input *to, struct input *from);
/* Keeps what is unconsumed and adds to it, until the window is full or the input ends. */
int input_fill(struct input *input, struct ktlb_error *error);
/* Takes the input as text from here on: a BOM, UTF-16, UTF-32 and CR line ends are undone. */
int input_as_text(struct input *input, struct ktlb_error *error);
/* Takes the next line, less its end and any trailing blanks. Returns 1, or 0 at the end. */
int input_line(struct input *input, char **line, size_t *length, struct ktlb_error *error);

/* Starts with #, but is not what a spreadsheet puts in place of a value, such as #DIV/0!. */
bool text_is_comment(const char *text, size_t length);

/* Of a line, less any trailing blanks. DOS ends a file with Ctrl-Z. */
static inline size_t input_trimmed_length(const char *line, const char *end)
{
	while (end > line && (end[-1] == '\r' || end[-1] == ' ' || end[-1] == 0x1a))
		end--;
	return end - line;
}

#endif
