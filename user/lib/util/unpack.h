/* SPDX-License-Identifier: GPL-2.0 */
/* The layers of compression and archiving between a file and an input's window. */
#ifndef KTLB_UNPACK_H
#define KTLB_UNPACK_H

#include <limits.h>
#include <zlib.h>
#include <zstd.h>

#include "util/input_state.h"

struct archive;

/* A kind of layer, and the bytes that it is recognised by. */
struct packing {
	const char *magic;
	size_t length, offset;
	int (*start)(struct unpacker *layer);
	ssize_t (*read)(struct unpacker *layer, void *buffer, size_t size);
	int (*support)(struct archive *archive); /* for those that libarchive reads */
	bool has_members;
};

struct unpacker {
	const struct packing *packing;
	struct input *input;
	struct unpacker *outer;	  /* the layer that this one reads; NULL if it reads the file */
	struct ktlb_error *error; /* of the call under way */
	bool read_failed;
	bool unfinished; /* in the middle of a gzip member, zstd frame or archive member */
	u64 consumed, produced;

	z_stream gzip;
	ZSTD_DStream *zstd;
	ZSTD_inBuffer zstd_input;

	struct archive *archive;
	char member[PATH_MAX]; /* the path of the last member found */
	unsigned int nr_members;
	unsigned long nr_chunks; /* read so far of this member; 0 if it is not in chunks */
	bool member_waiting;	 /* one member has ended, and the next has been found */

	size_t head;   /* bytes of the buffer that are still to be handed over */
	size_t filled; /* bytes that were last handed over */
	u8 buffer[INPUT_WINDOW];
};

/* unpack.c. Adds a layer if the window begins with packed data, and then returns 1. */
int unpack_push(struct input *input, struct ktlb_error *error);
void unpack_pop(struct input *input);
ssize_t unpack_read(struct unpacker *layer, void *buffer, size_t size, struct ktlb_error *error);
/* Puts the next packed bytes in layer->buffer, and returns how many. */
ssize_t unpack_refill(struct unpacker *layer);
/* Fails with @detail, which may be NULL, unless an outer layer has failed already. */
int unpack_damaged(struct unpacker *layer, const char *detail);

/* unpack_archive.c */
int archive_start(struct unpacker *layer);
ssize_t archive_read(struct unpacker *layer, void *buffer, size_t size);
/* The path of the member being read, if the innermost layer is an archive; or NULL. */
const char *archive_member_name(const struct input *input);
/* Drops the layers of the current member, and finds the next. Returns 1, or 0 if there is none. */
int archive_next_member(struct input *input, struct ktlb_error *error);

#endif
