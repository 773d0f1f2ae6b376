/* SPDX-License-Identifier: GPL-2.0 */
/* The recording format, which Documentation/recordings.md specifies. */
#ifndef KTLB_STREAM_RECORDING_H
#define KTLB_STREAM_RECORDING_H

#include <zlib.h>

#include "stream/stream.h"
#include "util/input.h"

#define RECORDING_MAGIC "\x89KTLB\r\n\x1a"
#define RECORDING_VERSION 2
#define RECORDING_MAX_BLOCK (64 << 20)
#define RECORDING_MAX_ITEMS (1 << 20)
#define RECORDING_MAX_NAME 4096
#define RECORDING_MAX_SAMPLER 32

struct recording_header {
	char magic[8];
	u32 version, reserved;
};

/* A zstd frame follows, with its content size and checksum. */
struct block_header {
	u32 bytes, check;
};

enum record_type {
	RECORD_START = 1,
	RECORD_ACCESSES,
	RECORD_MAPPING,
	RECORD_END,
	/* From version 2 on. */
	RECORD_PROCESS,
	RECORD_EXEC,
	RECORD_EXIT,
	RECORD_THREAD_EXIT,
	RECORD_VMAS,
};

#define START_SAMPLED 1
#define START_HAS_MAPPING 2
#define START_HAS_THREADS 4
#define START_FILTERED 8
#define START_ALL 15
#define ACCESSES_WEIGHTS 1
#define ACCESSES_IPS 2
#define ACCESSES_TIMED 4
#define ACCESSES_BURST 8
#define ACCESSES_ALL 15

/* Tells a damaged length from a file that is cut short. */
static inline u32 block_check(u32 bytes)
{
	return crc32(0, (const u8 *)&bytes, sizeof(bytes));
}

bool is_recording(const struct input *input);
/* Takes over @input and leaves it closed. */
struct ktlb_stream *recording_open(struct input *input, struct ktlb_error *error);

/*
 * Only the first @info_size bytes of @info are read, as a program built for release 1.0 has no
 * more. They are read again by ktlb_recorder_finish().
 */
struct ktlb_recorder *recorder_open(int fd, const struct ktlb_stream_info *info, size_t info_size,
				    struct ktlb_synth synth, struct ktlb_error *error);

#endif
