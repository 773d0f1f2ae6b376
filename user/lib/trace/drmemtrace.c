// SPDX-License-Identifier: GPL-2.0
/* DynamoRIO's drmemtrace: packed records of { u16 type, u16 size, u64 addr }. */
#include "trace/format.h"

#define RECORD_BYTES 12
#define MAX_VERSION 255

enum {
	TYPE_READ,
	TYPE_WRITE,
	TYPE_BUNDLE = 17, /* size is the number of instructions */
	TYPE_THREAD = 22,
	TYPE_PID = 24,
	TYPE_HEADER = 25, /* addr is the version */
	TYPE_FOOTER = 26,
	TYPE_MARKER = 28, /* size is the kind of marker, and addr its value */
	TYPE_LIMIT = 64,  /* leaves room above those defined */
};

enum {
	MARKER_TIMESTAMP = 2, /* in microseconds */
	MARKER_FILE_TYPE = 9,
	MARKER_INSTRUCTION_COUNT = 11, /* of the thread, at its exit; only in filtered traces */
};

/* Bits of the file type. Older traces have only the first. */
enum {
	FILE_FILTERED = 0x1,
	FILE_FETCHES_FILTERED = 0x80,
	FILE_DATA_FILTERED = 0x100,
};

/* The records that describe the trace, and not what the program did. */
#define META_TYPES (1ULL << TYPE_THREAD | 1ULL << TYPE_PID | 1ULL << TYPE_MARKER)

/* Plain and branch instructions, sysenter, and the taken and untaken jumps. */
#define INSTRUCTION_TYPES (0x7fULL << 10 | 1ULL << 31 | 3ULL << 48)

static bool drmemtrace_fits(const u8 *data, size_t size)
{
	return size >= RECORD_BYTES && data[0] == TYPE_HEADER && !data[1] &&
	       load_u64(data + 4) <= MAX_VERSION;
}

static int corrupt(const struct trace_reader *reader, struct ktlb_error *error)
{
	return ktlb_fail(
		error, EBADMSG,
		"%s: the record at offset %llu is corrupt, or its layout is not %s: check the file and --trace-format",
		reader->input.name, input_offset(&reader->input), reader->format->shape);
}

static int drmemtrace_start(struct trace_reader *reader, const struct preview *preview,
			    struct ktlb_error *error)
{
	const struct input *input = &reader->input;

	if (input_left(input) >= RECORD_BYTES && (input->at[0] != TYPE_HEADER || input->at[1]))
		return corrupt(reader, error);
	reader->has_threads = reader->has_time = true;
	return 0;
}

static void take_file_type(struct trace_reader *reader, u64 type)
{
	reader->fetches_filtered = type & (FILE_FILTERED | FILE_FETCHES_FILTERED);
	if (type & (FILE_FILTERED | FILE_DATA_FILTERED))
		reader_filtered(reader, "the trace was taken with DynamoRIO's L0 filter");
	else if (reader->fetches_filtered)
		reader_notice(
			reader,
			"the fetches were filtered by a cache, so the instructions are those that each thread's last marker counts");
}

/* Returns whether reading must stop here, because the origin has changed. */
static bool take_meta(struct trace_reader *reader, struct trace_block *block, const u16 *head,
		      u64 value)
{
	struct origin origin = reader->origin;

	if (head[0] == TYPE_THREAD)
		origin.tid = (pid_t)(value & INT32_MAX);
	else if (head[0] == TYPE_PID)
		origin.pid = (pid_t)(value & INT32_MAX);
	else if (head[0] == TYPE_MARKER && head[1] == MARKER_TIMESTAMP)
		origin.time = (trace_time)value * TIME_SCALE;
	else if (head[0] == TYPE_MARKER && head[1] == MARKER_FILE_TYPE)
		take_file_type(reader, value);
	else if (head[0] == TYPE_MARKER && head[1] == MARKER_INSTRUCTION_COUNT &&
		 reader->fetches_filtered)
		block->instructions += value;
	return reader_move(reader, &origin);
}

static int drmemtrace_read(struct trace_reader *reader, struct trace_block *block,
			   struct ktlb_error *error)
{
	struct input *input = &reader->input;

	while (block->nr < BLOCK_PAGES) {
		u16 head[2];
		u64 value;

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
		value = load_u64(input->at + sizeof(head));
		if (head[0] >= TYPE_LIMIT)
			return corrupt(reader, error);
		input->at += RECORD_BYTES;
		reader->closed = head[0] == TYPE_FOOTER;
		if (META_TYPES >> head[0] & 1 && take_meta(reader, block, head, value))
			break;
		block->pages[block->nr] = value >> KTLB_PAGE_SHIFT;
		block->nr += head[0] <= TYPE_WRITE;
		if (!reader->fetches_filtered)
			block->instructions +=
				head[0] == TYPE_BUNDLE ? head[1] : INSTRUCTION_TYPES >> head[0] & 1;
	}
	return 1;
}

const struct trace_format format_drmemtrace = {
	.name = "drmemtrace",
	.shape = "that of a post-processed 64-bit drmemtrace",
	.read = drmemtrace_read,
	.start = drmemtrace_start,
	.fits = drmemtrace_fits,
	.time_unit_ns = 1000,
};
