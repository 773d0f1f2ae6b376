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

struct unpacker;

struct input {
	char *name;
	char *at, *end;	   /* the bytes not yet consumed */
	bool eof;	   /* nothing follows them */
	u64 line;	   /* the number of the last line taken */
	bool unterminated; /* it had no newline */
	_Atomic u64 file_bytes_read;
	u64 file_bytes; /* 0 if unknown */

	int fd;
	char *window;
	u64 delivered;
	struct unpacker *unpacker;
	bool cr_lines, transcoding;
	iconv_t decoder;
	char *undecoded;
	size_t nr_undecoded;
};

/* "-" is standard input. Fills the window. Call input_close() even on failure. */
int input_open(struct input *input, const char *path, struct ktlb_error *error);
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

static inline size_t input_left(const struct input *input)
{
	return input->end - input->at;
}

/* Of input->at, in the decompressed stream. */
static inline u64 input_offset(const struct input *input)
{
	return input->delivered - input_left(input);
}

/* For unpack.c: the next bytes of the file itself. */
ssize_t input_read_file(struct input *input, void *buffer, size_t size, struct ktlb_error *error);

/* unpack.c. Sets input->unpacker if the @size bytes read so far begin a compressed file. */
int unpack_open(struct input *input, const char *head, size_t size, struct ktlb_error *error);
ssize_t unpack_read(struct unpacker *unpacker, void *buffer, size_t size, struct ktlb_error *error);
void unpack_move(struct unpacker *unpacker, struct input *to);
void unpack_close(struct unpacker *unpacker);

#endif
