/* SPDX-License-Identifier: GPL-2.0 */
/* One traced process, and the events that its epochs make. */
#ifndef KTLB_TRACER_MEMBER_H
#define KTLB_TRACER_MEMBER_H

#include "tracer/door.h"
#include "tracer/layout.h"

struct member {
	pid_t pid, parent;
	int pidfd; /* -1 on a kernel that has none */
	char name[NAME_BYTES];
	struct ktlb_process *process; /* NULL with no mapping, or if it died at once */
	bool is_command;	      /* whose process belongs to the stream */
	bool started;		      /* its KTLB_EVENT_START is out or due */
	u64 instructions;	      /* traced, in all its programs */

	/* These start afresh with each program. */
	int link;
	struct ring *ring;
	u32 taken, forks;
	u32 sent_late; /* epochs, once the run is over */
	enum ending ending;
	struct trouble trouble;
	struct capture capture;
	struct layout layout;

	/* The events that are due, in this order. The mapping's come after the first two. */
	bool start_due, exec_due, vmas_due;
	const struct batch *batch; /* NULL once its turns are out */
	size_t turn;
	bool turn_given; /* all but the end of its thread */
	bool exit_due;
};

/* NULL if out of memory. */
struct member *member_new(pid_t pid, pid_t parent);
/* Starts on a program, the first or one after an exec. Takes the visitor's link. Sets errno. */
bool member_attach(struct member *member, struct door *door, const struct visitor *visitor,
		   const struct ring_settings *settings);
/* Returns 1 if the tool has sent an epoch, 0 if not yet, or -EPIPE if it never will. */
int member_poll(struct member *member);
/*
 * Copies the next epoch to @batch, reads its mapping and makes its events due. With @unfinished
 * it is the epoch that the tool is filling, if any.
 */
int member_take(struct member *member, struct batch *batch, bool unfinished,
		struct ktlb_error *error);
/* Lets the tool go on, and use again the epochs that were taken. */
void member_resume(struct member *member);
bool member_next_event(struct member *member, struct ktlb_stream_event *event);
void member_kill(const struct member *member);
void member_free(struct member *member);

#endif
