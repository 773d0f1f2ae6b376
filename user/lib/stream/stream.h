/* SPDX-License-Identifier: GPL-2.0 */
/* What every source of accesses provides. */
#ifndef KTLB_STREAM_STREAM_H
#define KTLB_STREAM_STREAM_H

#include <stdatomic.h>

#include "util/util.h"

/* The first member of each source's own structure. */
struct ktlb_stream {
	int (*next)(struct ktlb_stream *stream, struct ktlb_stream_event *event,
		    struct ktlb_error *error);
	/* Frees the stream too. */
	void (*close)(struct ktlb_stream *stream);

	struct ktlb_stream_info info;
	struct ktlb_stream_event event; /* the last one read */
	struct ktlb_watch *watch;
	struct ktlb_process *process;
	_Atomic pid_t child; /* the traced command, until it is reaped */
	atomic_bool stopping;
	unsigned int processes; /* that have started so far */
};

/* Adds a sentence to the notice. */
void stream_notice(struct ktlb_stream_info *info, const char *format, ...)
	__attribute__((format(printf, 2, 3)));

/* Adds KEY=VALUE to the settings. Neither may have a space in it. */
void stream_setting(struct ktlb_stream_info *info, const char *format, ...)
	__attribute__((format(printf, 2, 3)));
/* Sets the host and the time of the start. */
void stream_starts_here(struct ktlb_stream_info *info);

#endif
