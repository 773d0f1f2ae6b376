/* SPDX-License-Identifier: GPL-2.0 */
/* Reading the files of a trace as one: in the order of their times, or else one after another. */
#ifndef KTLB_TRACE_MERGE_H
#define KTLB_TRACE_MERGE_H

#include "trace/files.h"
#include "trace/format.h"

#define BATCH_RUNS 4096

/* Consecutive accesses by one thread. */
struct run {
	pid_t pid, tid;
	u64 time_ns;
	size_t nr;
	u64 instructions;
};

/* A block of pages, cut into runs. */
struct batch {
	size_t nr_runs;
	u64 bytes_read; /* from all files so far */
	struct run runs[BATCH_RUNS];
	struct trace_block block;
};

struct source;

struct merge {
	struct ktlb_files_options options;
	struct trace_files files;
	bool vector;

	/* What has been found so far. Of the notes, the notice and the flags are used. */
	struct ktlb_stream_info notes;
	const struct trace_format *format; /* of the first file */
	bool overruled;			   /* options.format is not what the content says */
	unsigned int nr_traces;		   /* files and members that have been started */
	u64 addressless_samples, bytes_read, last_offset;

	struct source **heap; /* the open files, the one with the earliest time first */
	size_t nr_open, next_file;
	bool by_time, has_start;
	trace_time start;
};

/*
 * Opens the first file, and leaves its content unread in merge_input(). @options->format and
 * ->columns are copied. Call merge_close() even on failure.
 */
int merge_open(struct merge *merge, const char *const paths[], size_t nr_paths,
	       const struct ktlb_files_options *options, struct ktlb_error *error);
struct input *merge_input(struct merge *merge);
/* Chooses the format, and opens the other files if they are to be merged by time. */
int merge_start(struct merge *merge, struct ktlb_error *error);
/* Fills @batch. Returns 1, or 0 if it is the last one. */
int merge_read(struct merge *merge, struct batch *batch, struct ktlb_error *error);
void merge_close(struct merge *merge);

#endif
