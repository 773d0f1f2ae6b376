/* SPDX-License-Identifier: GPL-2.0 */
/* A trace format is a parser of one line or of fixed records, and a row in formats.c. */
#ifndef KTLB_TRACE_FORMAT_H
#define KTLB_TRACE_FORMAT_H

#include "stream/stream.h"
#include "util/input.h"

#define BLOCK_PAGES 32768

struct trace_block {
	size_t nr;
	u64 instructions;
	uint64_t pages[BLOCK_PAGES];
};

enum line_kind {
	LINE_BAD,
	LINE_OTHER,
	LINE_INSTRUCTION,
	LINE_DATA
};

#define LINE_FIELDS 4

/* The first fields of a line, split at blanks and at any usual separator. */
struct fields {
	size_t nr; /* at most LINE_FIELDS */
	size_t indent;
	struct field {
		const char *text;
		size_t length;
	} at[LINE_FIELDS];
};

struct trace_reader;

struct trace_format {
	const char *name;
	const char *shape; /* completes "expected " */
	/* Adds to @block until it is nearly full. Returns 1, or 0 at the end of the trace. */
	int (*read)(struct trace_reader *reader, struct trace_block *block,
		    struct ktlb_error *error);

	/* Text formats. */
	enum line_kind (*parse)(const struct fields *fields, u64 *address);
	/* Optional: takes whole lines of the commonest shape and stops at any other. */
	void (*read_avx2)(struct input *input, struct trace_block *block);
	const char *last_line; /* optional: what a whole trace ends with */

	/* Binary formats. */
	bool (*fits)(const u8 *data, size_t size);
};

struct trace_reader {
	struct input input;
	const struct trace_format *format;
	struct ktlb_stream_info notes; /* only the notice is used */
	bool vector;
	bool closed; /* the last record was the format's end mark */
	u64 title_lines;
	size_t shortest_line; /* among the first ones; 0 if there are too few to tell */
};

/* formats.c */
extern const struct trace_format *const trace_formats[];
/* Sets reader->format, from the content if @name is NULL. */
int format_choose(struct trace_reader *reader, const char *name, struct ktlb_error *error);

/* text.c */
int text_read(struct trace_reader *reader, struct trace_block *block, struct ktlb_error *error);
/* Looks at the first lines, and picks the format that takes most of them unless one is set. */
int text_sniff(struct trace_reader *reader, struct ktlb_error *error);

/* text_avx2.c */
void addr_read_avx2(struct input *input, struct trace_block *block);
void lackey_read_avx2(struct input *input, struct trace_block *block);

/* champsim.c: the size of a record that would fit, for a trace that fits no format; or 0. */
size_t champsim_guess_record(const u8 *data, size_t size);

extern const struct trace_format format_addr, format_perf_mem, format_lackey, format_dinero,
	format_pinatrace, format_champsim, format_cloudsuite, format_drmemtrace;

static inline u64 load_u64(const void *at)
{
	u64 value;

	memcpy(&value, at, sizeof(value));
	return value;
}

#endif
