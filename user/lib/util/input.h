/* SPDX-License-Identifier: GPL-2.0 */
/* A file or pipe as a window of bytes: decompressed and, for text, decoded to UTF-8. */
#ifndef KTLB_INPUT_H
#define KTLB_INPUT_H

#include <iconv.h>
#include <stdatomic.h>

#include "util/util.h"

#define INPUT_WINDOW (256 << 10)
#define INPUT_MAX_LINE 65536
/* Vector loads may stray this far on either side of the window. */
#define INPUT_SLACK 64
/* How many compressed files and archives may be inside one another. A .tar.gz is two. */
#define INPUT_MAX_LAYERS 6

struct unpacker;

/* What to make of an archive's files, which are called its members. */
enum input_members {
	INPUT_ONE_MEMBER,     /* a second is an error */
	INPUT_EACH_MEMBER,    /* the input ends with each, until input_next_member() */
	INPUT_PACKED_MEMBERS, /* the same, but a member that is itself packed stays so */
};

struct input_options {
	enum input_members members;
	/* Optional: whether to pass over the member at @path. */
	bool (*skip)(void *context, const char *path);
	void *context;
	/* If @size is not 0, read this part of @fd, which stays the caller's. The path is a name.
	 */
	int fd;
	u64 offset, size;
};

struct input {
	char *name;	   /* for messages: the path, or "ARCHIVE(MEMBER)" */
	char *at, *end;	   /* the bytes not yet consumed */
	bool eof;	   /* nothing follows them */
	u64 line;	   /* the number of the last line taken */
	bool unterminated; /* it had no newline */
	_Atomic u64 file_bytes_read;
	u64 file_bytes; /* 0 if unknown */

	int fd;
	char *path;
	struct input_options options;
	char *window;
	u64 delivered;
	struct unpacker *unpacker; /* the innermost layer; NULL for a plain file */
	bool cr_lines, transcoding;
	iconv_t decoder;
	char *undecoded;
	size_t nr_undecoded;
};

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

static inline size_t input_left(const struct input *input)
{
	return input->end - input->at;
}

/* Of input->at, in the decompressed stream. */
static inline u64 input_offset(const struct input *input)
{
	return input->delivered - input_left(input);
}

#endif
