/* SPDX-License-Identifier: GPL-2.0 */
/* A trace format is a parser of one line or of fixed records, and a row in formats.c. */
#ifndef KTLB_TRACE_FORMAT_H
#define KTLB_TRACE_FORMAT_H

#include "stream/stream.h"
#include "trace/fields.h"
#include "util/input.h"

#define BLOCK_PAGES 32768

struct trace_block {
	size_t nr;
	u64 instructions;
	uint64_t pages[BLOCK_PAGES];
};

/* Who made an access, and when. Each is 0 where the trace does not say. */
struct origin {
	pid_t pid, tid;
	trace_time time;
};

struct trace_reader;
struct text;
struct record;
struct preview;

struct trace_format {
	const char *name;
	const char *shape; /* completes "expected " */
	/*
	 * Adds to @block what comes from reader->origin, until the block is nearly full or
	 * reader_move() says to stop. Returns 1, or 0 at the end of the trace.
	 */
	int (*read)(struct trace_reader *reader, struct trace_block *block,
		    struct ktlb_error *error);
	/* Optional: is called once the format is chosen, with a @preview if it is text. */
	int (*start)(struct trace_reader *reader, const struct preview *preview,
		     struct ktlb_error *error);
	bool sampled;
	u64 time_unit_ns; /* 0 if its times are in cycles, or in no stated unit */

	/* Text formats. Fills in @record, and returns false unless the whole line fits. */
	bool (*parse)(struct text *text, const struct line *line, struct record *record);
	/* Optional: whether lines that fit are likely to be of this format, taken together. */
	bool (*plausible)(const struct preview *preview);
	/* Optional: takes whole lines of the commonest shape and stops at any other. */
	void (*read_avx2)(struct input *input, struct trace_block *block);
	const char *last_line; /* optional: what a whole trace ends with */
	unsigned int radix;    /* of an address without 0x; 0 if the content has to tell */

	/* Binary formats. */
	bool (*fits)(const u8 *data, size_t size);
};

/* Reads one file, or one member of an archive. */
struct trace_reader {
	struct input input;
	const struct ktlb_files_options *options;
	struct ktlb_stream_info *notes; /* takes the notices, and whether it is filtered */
	bool vector;
	bool merging; /* with other files, by time */

	/* reader_start() clears these. */
	const struct trace_format *format;
	struct text *text;    /* the state of a text format */
	struct origin origin; /* of what comes next */
	bool has_threads, has_time;
	bool overruled;	       /* the format was named, and is not the one that the content says */
	bool closed;	       /* the last record was the format's end mark */
	bool fetches_filtered; /* so the instructions cannot be counted from them */
	u64 addressless_samples; /* which were dropped */
};

/* reader.c. Chooses the format of the file or member that reader->input has just started. */
int reader_start(struct trace_reader *reader, struct ktlb_error *error);
void reader_close(struct trace_reader *reader);
/* Adds a sentence to the notice, unless another file has added the same. */
void reader_notice(struct trace_reader *reader, const char *format, ...)
	__attribute__((format(printf, 2, 3)));
/* Marks the trace as having only the accesses that missed a cache. @why says how that is known. */
void reader_filtered(struct trace_reader *reader, const char *why);

/* Sets the origin of what comes next. Returns whether read() must stop before adding any of it. */
static inline bool reader_move(struct trace_reader *reader, const struct origin *origin)
{
	bool stop = origin->pid != reader->origin.pid ||
		    (origin->tid != reader->origin.tid && reader->options->per_thread) ||
		    (reader->merging && origin->time != reader->origin.time);

	reader->origin = *origin;
	return stop;
}

/* formats.c. Where several formats fit a text equally well, the first one here is taken. */
extern const struct trace_format *const trace_formats[];
/* Returns NULL, with an error that lists the names, if there is no such format. */
const struct trace_format *format_named(const char *name, struct ktlb_error *error);

/* foreign.c. Fails, naming the remedy, if the input is of a known kind that is not read. */
int refuse_foreign(const struct input *input, struct ktlb_error *error);

/* champsim.c: the size of a record that would fit, for a trace that fits no format; or 0. */
size_t champsim_guess_record(const u8 *data, size_t size);

extern const struct trace_format format_addr, format_addr_kind, format_champsim, format_cloudsuite,
	format_dinero, format_drmemtrace, format_execlog, format_gem5, format_lackey,
	format_memtrace_simple, format_memtrace_x86, format_perf_addr, format_perf_mem,
	format_perf_script, format_pinatrace, format_ramulator_cpu, format_ramulator_ldst,
	format_table, format_usimm;

/* Keeps an error, and turns any other status into 0. */
static inline int error_only(int status)
{
	return status < 0 ? status : 0;
}

static inline u64 load_u64(const void *at)
{
	u64 value;

	memcpy(&value, at, sizeof(value));
	return value;
}

#endif
