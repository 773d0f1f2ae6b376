/* SPDX-License-Identifier: GPL-2.0 */
/* Unpacks the blocks of a recording, and reads the numbers and texts in them. */
#ifndef KTLB_STREAM_BLOCKS_H
#define KTLB_STREAM_BLOCKS_H

#include <zstd.h>

#include "stream/recording.h"

struct block_reader {
	struct input input;
	u32 version;
	ZSTD_DCtx *zstd;
	u64 block_offset;
	u8 *packed, *raw;
	size_t packed_capacity, raw_capacity;

	const u8 *at, *end; /* what is left of the record, or of the block between records */
	const u8 *block_end;
	bool bad; /* some field was out of range */
};

/* Takes over @input, and reads the header and the first block. Close @reader even on failure. */
int blocks_open(struct block_reader *reader, struct input *input, struct ktlb_error *error);
/* Returns 1, or 0 if there is no whole block left. */
int blocks_next(struct block_reader *reader, struct ktlb_error *error);
/* The error for a block that does not hold what it should. */
int blocks_corrupt(const struct block_reader *reader, struct ktlb_error *error);
void blocks_close(struct block_reader *reader);

/* A number above @max, or one that is cut short, gives 0 and sets reader->bad. */
static inline u64 get(struct block_reader *reader, u64 max)
{
	u64 value = 0;

	/* Most numbers are one byte. */
	if (__builtin_expect(reader->at < reader->end && *reader->at <= ktlb_min(max, 127), 1))
		return *reader->at++;
	for (unsigned int shift = 0; shift < 64 && reader->at < reader->end; shift += 7) {
		u8 byte = *reader->at++;

		value |= (u64)(byte & 127) << shift;
		if (byte < 128 && value <= max)
			return value;
		if (byte < 128)
			break;
	}
	reader->bad = true;
	return 0;
}

static inline u64 get_delta(struct block_reader *reader, u64 last)
{
	u64 coded = get(reader, UINT64_MAX);

	return last + (coded >> 1 ^ -(coded & 1));
}

/* @room counts the NUL that is added. */
static inline void get_text(struct block_reader *reader, char *text, size_t room)
{
	size_t length = get(reader, room - 1);

	reader->bad |= length > (size_t)(reader->end - reader->at);
	length = reader->bad ? 0 : length;
	*(char *)mempcpy(text, reader->at, length) = 0;
	reader->at += length;
}

#endif
