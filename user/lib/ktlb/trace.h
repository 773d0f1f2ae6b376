/* SPDX-License-Identifier: GPL-2.0 */
/* Streams from trace files and recordings. */
#ifndef KTLB_API_TRACE_H
#define KTLB_API_TRACE_H

struct ktlb_files_options {
	size_t size;
	const char *format;  /* NULL to tell it by the content */
	const char *columns; /* of a text trace, such as "addr=3,kind=2"; NULL to tell by content */
	unsigned int radix;  /* of a text trace's addresses: 10 or 16; 0 to tell by content */
	bool per_thread;     /* give each access its thread, where the trace names threads */
	bool per_process; /* likewise its process; otherwise all pages are of one address space */
};

/*
 * Opens one recording, or trace files as one trace. A path may be a directory, an archive, or "-"
 * for standard input. Each file is a thread, and they are merged by time if they have times.
 * The stream's info is complete only at its end. @options may be NULL.
 */
struct ktlb_stream *ktlb_stream_open_files(const char *const paths[], size_t nr_paths,
					   const struct ktlb_files_options *options,
					   struct ktlb_error *error);
/* The name of format @index, or NULL past the last. */
const char *ktlb_trace_format(size_t index);

#endif
