/* SPDX-License-Identifier: GPL-2.0 */
/* The library's end of the sockets and shared memory that ring.h describes. */
#ifndef KTLB_TRACER_DOOR_H
#define KTLB_TRACER_DOOR_H

#include "tracer/ring.h"
#include "util/util.h"

struct door {
	int fd;
	int window_fd;
	struct window *window;
};

/* A process that has said hello. */
struct visitor {
	struct hello hello;
	pid_t pid; /* from the kernel, so it can be trusted */
	int link;  /* the caller's to close; -1 if none came */
};

/* Returns the end that the command inherits, or a negative errno. Close the door either way. */
int door_open(struct door *door, u64 skip, u64 limit, struct ktlb_error *error);
/* Returns 1 with a visitor, 0 if none waits, -EPIPE if none can come, or another errno. */
int door_receive(struct door *door, struct visitor *visitor);
/* Sends a new ring over @link. Returns it, or NULL with errno set. */
struct ring *door_give_ring(struct door *door, int link, const struct ring_settings *settings,
			    pid_t pid, u64 instructions);
/* Tells every process to run on untraced when it finds its link closed, and not to exit. */
void door_release_all(struct door *door);
/* Turns away those who wait, and those who come later. */
void door_shut(struct door *door);
void door_close(struct door *door);

#endif
