/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A trigger is a perf event that sends one thread a signal, while the thread is in user mode.
 * A tracer's usual ways to stop a thread would cut short the system call that it is in.
 */
#ifndef KTLB_COPY_TRIGGER_H
#define KTLB_COPY_TRIGGER_H

#include <signal.h>

#include "util/util.h"

/* Zeroed, it is closed. */
struct trigger {
	struct perf_event_mmap_page *ring;
	int fd;
	bool is_timer;
};

/* These return 0 or an errno. Each makes a trigger that is not yet set. */
int trigger_open_timer(struct trigger *trigger, pid_t tid, int signal, u64 cpu_ns);
/* A hardware breakpoint changes no code. If @trigger is open, this moves it. */
int trigger_open_breakpoint(struct trigger *trigger, pid_t tid, int signal, u64 address);
/* A timer goes off once. A breakpoint goes off each time, until it is disarmed. */
int trigger_set(const struct trigger *trigger);
void trigger_disarm(const struct trigger *trigger);

/* When it last went off, or 0. */
u64 trigger_time(const struct trigger *trigger);
bool trigger_sent(const struct trigger *trigger, const siginfo_t *signal);
void trigger_close(struct trigger *trigger);

#endif
