// SPDX-License-Identifier: GPL-2.0
/* DynamoRIO's drmemtrace: packed records of { u16 type, u16 size, u64 addr }. */
#include "trace/format.h"

#define RECORD_BYTES 12
#define MAX_VERSION 255

enum {
	TYPE_READ,
	TYPE_WRITE,
	TYPE_BUNDLE = 17, /* size is the number of instructions */
	TYPE_HEADER = 25, /* addr is the version */
	TYPE_FOOTER = 26,
	TYPE_LIMIT = 64, /* leaves room above those defined */
};

/* Plain and branch instructions, sysenter, and the taken and untaken jumps. */
#define INSTRUCTION_TYPES (0x7fULL << 10 | 1ULL << 31 | 3ULL << 48)

static bool drmemtrace_fits(const u8 *data, size_t size)
{
	return size >= RECORD_BYTES && data[0] == TYPE_HEADER && !data[1] &&
	       load_u64(data + 4) <= MAX_VERSION;
}

static int drmemtrace_read(struct trace_reader *reader, struct trace_block *block,
			   struct ktlb_error *error)
{
	struct input *input = &reader->input;

	while (block->nr < BLOCK_PAGES) {
		u16 head[2];

		if (input_left(input) < RECORD_BYTES && input_fill(input, error))
			return ktlb_error_code(error);
		if (!input_left(input) && reader->closed)
			return 0;
		if (input_left(input) < RECORD_BYTES)
			return ktlb_fail(
				error, EBADMSG,
				"%s is truncated at offset %llu, before its footer: copy the trace again",
				input->name, input_offset(input));
		memcpy(head, input->at, sizeof(head));
		if (head[0] >= TYPE_LIMIT || (!input_offset(input) && head[0] != TYPE_HEADER))
			return ktlb_fail(
				error, EBADMSG,
				"%s: the record at offset %llu is corrupt, or its layout is not %s: check the file and --trace-format",
				input->name, input_offset(input), reader->format->shape);
		block->pages[block->nr] = load_u64(input->at + 4) >> KTLB_PAGE_SHIFT;
		block->nr += head[0] <= TYPE_WRITE;
		block->instructions +=
			head[0] == TYPE_BUNDLE ? head[1] : INSTRUCTION_TYPES >> head[0] & 1;
		reader->closed = head[0] == TYPE_FOOTER;
		input->at += RECORD_BYTES;
	}
	return 1;
}

const struct trace_format format_drmemtrace = {
	.name = "drmemtrace",
	.shape = "that of a post-processed 64-bit drmemtrace",
	.read = drmemtrace_read,
	.fits = drmemtrace_fits,
};
