/* SPDX-License-Identifier: GPL-2.0 */
/*
 * One thread of the target, under ptrace for one burst.
 *
 * ptrace can let go only of a thread that is stopped, and stopping one that sleeps in a system
 * call may make the call fail. But the kernel lets go of any thread when its tracer exits. So
 * each burst has a thread of its own, which makes all of these calls and then exits.
 */
#ifndef KTLB_COPY_TRACEE_H
#define KTLB_COPY_TRACEE_H

#include "copy/channel.h"
#include "copy/pauser/signals.h"
#include "copy/pauser/trigger.h"
#include "sample/burst/protocol.h"

struct tracee {
	pid_t tid;
	int dir; /* the thread's, in /proc */
	struct thread_status status;
	int signal;
	struct trigger timer, breakpoint;
	const struct trigger *awaited; /* set, and its signal has not been seen */
	int error;		       /* the errno behind an outcome */

	u64 stopped_at; /* 0 while it runs */
	int own_signal; /* that it is stopped with and must get; 0 if ours stopped it */
	u64 paused_ns;	/* in the stops that have ended */
};

/* Sees whether the thread can be paused, and makes ready. Needs tid and dir, and the rest zeroed.
 */
enum outcome tracee_prepare(struct tracee *tracee);
/* Sees whether ptrace may be called at all, and leaves the thread alone. */
enum outcome tracee_try_ptrace(struct tracee *tracee);
enum outcome tracee_seize(struct tracee *tracee);
/*
 * Stops the thread after it has run a little, unless @deadline comes first. If this or the next
 * fails, the thread may be stopped all the same, and must be let go.
 */
enum outcome tracee_stop(struct tracee *tracee, u64 deadline);
/* Lets the stopped thread run until it is about to execute @address. */
bool tracee_run_to(struct tracee *tracee, u64 address, u64 deadline);
enum outcome tracee_registers(pid_t tid, struct registers *registers);
/* Lets the thread go. Gives false if it was not stopped: it is then let go when the caller exits.
 */
bool tracee_release(struct tracee *tracee);
void tracee_close(struct tracee *tracee);

#endif
