/* SPDX-License-Identifier: GPL-2.0 */
/* Where a result goes. A file takes its name only once the run has succeeded. */
#ifndef KTLB_COMMON_OUTPUT_H
#define KTLB_COMMON_OUTPUT_H

#include <signal.h>

#include "common/text.h"

struct output {
	FILE *file;
	const char *name;
	char *path, *temporary; /* NULL unless a rename is to come */
};

/* With no @path, writes to @otherwise. These return an exit status, having said why. */
int output_open(struct output *output, const char *path, FILE *otherwise);
/* Gives the file its name now, and leaves it open. */
int output_publish(struct output *output);
/* Keeps the file if @status is 0. Returns @status, or a failure of its own. */
int output_close(struct output *output, int status);

/* Set by SIGINT, SIGTERM or SIGHUP after stop_on_signals(), which also stops @stream, if any. */
extern volatile sig_atomic_t interrupted;
void stop_on_signals(struct ktlb_stream *stream);
/* Returns false if it is interrupted. */
bool sleep_until(u64 due_ms);

#endif
