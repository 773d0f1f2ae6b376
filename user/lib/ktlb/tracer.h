/* SPDX-License-Identifier: GPL-2.0 */
/* Streams that trace every access of a command. */
#ifndef KTLB_API_TRACER_H
#define KTLB_API_TRACER_H

enum ktlb_thp {
	KTLB_THP_SYSTEM,
	KTLB_THP_OFF,
	KTLB_THP_ON
};

struct ktlb_config;

struct ktlb_command_options {
	size_t size;
	enum ktlb_source source;
	bool no_mapping;      /* needs no privilege */
	uint64_t skip, limit; /* instructions; a limit of 0 is none */
	bool finish;	      /* let the command run on past the limit */
	enum ktlb_thp thp;
	const struct ktlb_config *only_for; /* lets the tracer drop more L1 hits; NULL suits any */
	const int *stdio; /* three descriptors for the command; NULL for the caller's */
	const char *user; /* who runs the command; NULL for the caller */
	bool no_children; /* trace the command's own process alone */
	bool per_thread;  /* each thread will be replayed on a TLB of its own */
};

/* Runs a command under the Valgrind tool. @options may be NULL. */
struct ktlb_stream *ktlb_stream_open_command(char *const argv[],
					     const struct ktlb_command_options *options,
					     struct ktlb_error *error);

#endif
