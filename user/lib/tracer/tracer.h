/* SPDX-License-Identifier: GPL-2.0 */
/* A command under the Valgrind tool, as a stream. */
#ifndef KTLB_TRACER_TRACER_H
#define KTLB_TRACER_TRACER_H

#include "stream/stream.h"
#include "tracer/outcome.h"

enum phase {
	PHASE_TRACING,
	PHASE_LEAVING, /* taking what each process has left, and then letting go of it */
	PHASE_WAITING, /* for the command to end */
	PHASE_ENDED,
};

struct tracer {
	struct ktlb_stream stream;
	struct ktlb_command_options
		options; /* its pointers are not valid once the stream is open */
	struct ring_settings settings;
	struct door door;
	int poller;	/* an epoll of the door, the links and the next */
	int command_fd; /* the command's pidfd, or -1 */

	struct member *members[KTLB_TRACED_MAX];
	size_t nr_members;
	struct member *current; /* whose events are due */
	struct member *gone;	/* no member any more, and freed once its events are out */
	struct batch batch;

	enum phase phase;
	bool ends_all;	    /* leaving kills the processes, where otherwise they run on */
	bool ended_command; /* we killed it */
	u64 start_ns;	    /* the time that events count from */
	u64 stop_ms;	    /* when the stream was told to stop, or 0 */
	struct outcome outcome;
};

/* roster.c. Each call leaves the events of at most one process due, in tracer->current. */

/* Lets in a process that waits at the door. */
int roster_admit(struct tracer *tracer, struct ktlb_error *error);
/* Lets in none of those that wait, but fails if one of them could not be loaded. */
int roster_turn_away(struct tracer *tracer, struct ktlb_error *error);
/* Takes an epoch that @member has sent, or sees that it has gone. */
int roster_serve(struct tracer *tracer, struct member *member, struct ktlb_error *error);
/* Takes an epoch of the last member, without letting it go on. After the last, drops it. */
int roster_leave_one(struct tracer *tracer, struct ktlb_error *error);
/* Kills and frees the members that are left. */
void roster_clear(struct tracer *tracer);

#endif
