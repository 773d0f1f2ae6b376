/* SPDX-License-Identifier: GPL-2.0 */
/* The pauser's side of the engine, which is its child. */
#ifndef KTLB_COPY_CHILD_H
#define KTLB_COPY_CHILD_H

#include "copy/pauser/reader.h"

struct child {
	struct channel *channel;
	pid_t pid; /* 0 if there is none */
};

/* Maps the channel, and sets up the clock. Call it once. Returns 0 or an errno. */
int child_init(struct child *child);
/* Starts the engine, which then sits stopped. The caller has one thread. Returns 0 or an errno. */
int child_start(struct child *child);
void child_kill(struct child *child);

/* Lets the engine go on, on the CPU that the calling thread then keeps to as well. */
void child_wake(const struct child *child);
/*
 * While a target waits, the engine and the calling thread go before all other work, where that is
 * allowed. The thread goes first, so nothing can keep it from ending the pause on time.
 */
void child_hurry(const struct child *child);
void child_relax(const struct child *child);
/* Stops it, so that it can use no CPU time between bursts whatever it runs. */
void child_rest(const struct child *child);

/* The CPU time of the engine and the calling thread together, in nanoseconds. */
u64 child_cpu_time(const struct child *child);

#define NO_MESSAGE (~0U)

/*
 * Reads the pages that the engine asks for, until it has some other message. Gives NO_MESSAGE if
 * the alarm rings first. With no @reader, it tells the engine that it is too late for pages.
 */
u32 child_serve(const struct child *child, struct reader *reader);

#endif
