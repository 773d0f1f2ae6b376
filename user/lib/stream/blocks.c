// SPDX-License-Identifier: GPL-2.0
#include "stream/blocks.h"

bool is_recording(const struct input *input)
{
	return input_left(input) >= 5 &&
	       !memcmp(input->at, RECORDING_MAGIC, ktlb_min(input_left(input), 8));
}

/* Returns 1, or 0 if the file ends first. */
static int take(struct input *input, void *buffer, size_t size, struct ktlb_error *error)
{
	for (size_t done = 0, n; done < size; done += n, input->at += n) {
		if (!input_left(input) && input_fill(input, error))
			return ktlb_error_code(error);
		n = ktlb_min(size - done, input_left(input));
		if (!n)
			return 0;
		memcpy((char *)buffer + done, input->at, n);
	}
	return 1;
}

int blocks_corrupt(const struct block_reader *reader, struct ktlb_error *error)
{
	return ktlb_fail(
		error, EBADMSG,
		"%s: the block at offset %llu is corrupt: copy the recording again, or replay what comes before it with 'head -c %llu'",
		reader->input.name, reader->block_offset, reader->block_offset);
}

int blocks_next(struct block_reader *reader, struct ktlb_error *error)
{
	struct block_header header = { 0 };
	unsigned long long size;
	int more;

	reader->block_offset = input_offset(&reader->input);
	more = take(&reader->input, &header, sizeof(header), error);
	if (more <= 0)
		return more;
	if (header.check != block_check(header.bytes) || header.bytes > RECORDING_MAX_BLOCK)
		return blocks_corrupt(reader, error);
	if (ktlb_reserve(reader->packed, reader->packed_capacity, header.bytes))
		return ktlb_no_memory(error);
	more = take(&reader->input, reader->packed, header.bytes, error);
	if (more <= 0)
		return more;
	size = ZSTD_getFrameContentSize(reader->packed, header.bytes);
	if (!size || size > RECORDING_MAX_BLOCK)
		return blocks_corrupt(reader, error);
	if (ktlb_reserve(reader->raw, reader->raw_capacity, size))
		return ktlb_no_memory(error);
	if (ZSTD_decompressDCtx(reader->zstd, reader->raw, size, reader->packed, header.bytes) !=
	    size)
		return blocks_corrupt(reader, error);
	reader->at = reader->raw;
	reader->end = reader->block_end = reader->raw + size;
	return 1;
}

int blocks_open(struct block_reader *reader, struct input *input, struct ktlb_error *error)
{
	struct recording_header header = { 0 };
	int more;

	input_move(&reader->input, input);
	reader->zstd = ZSTD_createDCtx();
	if (!reader->zstd)
		return ktlb_no_memory(error);
	more = take(&reader->input, &header, sizeof(header), error);
	if (more > 0 && header.version - 1 >= RECORDING_VERSION)
		return ktlb_fail(
			error, ENOTSUP,
			"%s is a recording of version %u, but this ktlb reads up to %d: upgrade ktlb",
			reader->input.name, header.version, RECORDING_VERSION);
	reader->version = header.version;
	more = more > 0 ? blocks_next(reader, error) : more;
	if (!more)
		return ktlb_fail(
			error, ENODATA,
			"%s is truncated at offset %llu, before its first whole block: record it again",
			reader->input.name, input_offset(&reader->input));
	return more < 0 ? more : 0;
}

void blocks_close(struct block_reader *reader)
{
	input_close(&reader->input);
	ZSTD_freeDCtx(reader->zstd);
	free(reader->packed);
	free(reader->raw);
}
