/* SPDX-License-Identifier: GPL-2.0 */
/* The files that make up one trace. */
#ifndef KTLB_TRACE_FILES_H
#define KTLB_TRACE_FILES_H

#include "util/input.h"

/* Of files and members of archives together. */
#define MAX_TRACE_FILES 4096

struct trace_file {
	char *path;
	/* Of a member that was copied out of an archive: its place in the spool. Otherwise 0. */
	u64 offset, size;
};

struct trace_files {
	struct trace_file *at;
	size_t nr, capacity;
	u64 bytes;	  /* of them all */
	bool has_pipe;	  /* whose size is unknown */
	bool skipped_raw; /* a raw drmemtrace was passed over */
	int spool;	  /* a temporary file, or -1 */
	u64 spooled;
};

/* Lists @paths, each directory as the files under it. Call files_free() even on failure. */
int files_list(struct trace_files *files, const char *const paths[], size_t nr_paths,
	       struct ktlb_error *error);
void files_free(struct trace_files *files);
/* Call input_close() even on failure. */
int files_open(struct trace_files *files, size_t index, struct input *input,
	       struct ktlb_error *error);
/*
 * An archive can only be read from start to end. So that its members can be read side by side,
 * copies each to the spool and adds it to the list. Returns 1, or 0 if there is only one.
 */
int files_spool_members(struct trace_files *files, size_t index, struct ktlb_error *error);
int files_too_many(struct ktlb_error *error);

#endif
