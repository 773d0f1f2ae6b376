/* SPDX-License-Identifier: GPL-2.0 */
/* The state of an input, which the unpackers share with input.c, and the reading of its file. */
#ifndef KTLB_INPUT_STATE_H
#define KTLB_INPUT_STATE_H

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
	/* If @size is not 0, read this part of the caller's @fd. The path is then only a name. */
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

/* The next bytes of the file itself, before any unpacking. */
ssize_t input_read_file(struct input *input, void *buffer, size_t size, struct ktlb_error *error);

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
