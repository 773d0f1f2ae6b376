/* SPDX-License-Identifier: GPL-2.0 */
/* What a thread does with signals, and so which one can pause it without its knowing. */
#ifndef KTLB_COPY_SIGNALS_H
#define KTLB_COPY_SIGNALS_H

#include "util/util.h"

#define SIGNAL_BIT(signal) (1ULL << ((signal)-1))

/* From /proc/PID/task/TID/status. */
struct thread_status {
	char state;
	pid_t tracer;
	u64 pending, pending_for_process, blocked, caught;
	u64 ignored; /* by choice or by default */
};

/* @dir is the thread's, in /proc. Returns false if the thread is gone. */
bool status_read(int dir, struct thread_status *status);
/*
 * A signal that a tracer sees, and that does no harm if the tracer dies and the thread gets it
 * after all. 0 if there is none.
 */
int signal_for_pausing(const struct thread_status *status);

#endif
