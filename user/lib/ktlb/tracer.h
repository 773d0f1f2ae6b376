/* SPDX-License-Identifier: GPL-2.0 */
/* Streams that trace every access of a command. */
#ifndef KTLB_API_TRACER_H
#define KTLB_API_TRACER_H

enum ktlb_thp {
	KTLB_THP_SYSTEM,
	KTLB_THP_OFF,
	KTLB_THP_ON
};

/* The most processes that can be traced at once. A command that has more is an error. */
#define KTLB_TRACED_MAX 1024

struct ktlb_config;

struct ktlb_command_options {
	size_t size;
	enum ktlb_source source;
	bool no_mapping;      /* needs no privilege */
	uint64_t skip, limit; /* instructions of all processes together; a limit of 0 is none */
	bool finish;	      /* let the command run on past the limit */
	enum ktlb_thp thp;
	const struct ktlb_config *only_for; /* lets the tracer drop more L1 hits; NULL suits any */
	const int *stdio; /* three descriptors for the command; NULL for the caller's */
	const char *user; /* who runs the command; NULL for the caller */
	bool no_children; /* trace the command's own process alone */
	bool per_thread;  /* each thread will be replayed on a TLB of its own */
};

/*
 * Runs a command under the Valgrind tool, and follows its forks and execs. @options may be NULL.
 * The stream ends when the command does, and processes that outlive it run on untraced. A stream
 * that is stopped, or closed before its end, kills them all. Accesses carry their thread unless
 * only_for is set and per_thread is not. A command with many processes makes the library raise
 * the caller's soft limit on descriptors.
 */
struct ktlb_stream *ktlb_stream_open_command(char *const argv[],
					     const struct ktlb_command_options *options,
					     struct ktlb_error *error);

#endif
