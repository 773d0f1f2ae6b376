/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What tracing can do to a system call. The kernel drops an ignored signal as it is sent, unless
 * the thread is traced. So under ptrace such a signal can end a call that it would not have
 * reached.
 */
#ifndef KTLB_COPY_CALLS_H
#define KTLB_COPY_CALLS_H

#include "util/util.h"

/* The code segment of a 64-bit thread. A 32-bit one has other calls. */
#define USER_CS_64 0x33

struct call {
	s64 number; /* -1 for none */
	u64 third_argument;
};

/* The call in which the thread sleeps. @dir is the thread's, in /proc. */
struct call call_in_progress(int dir);
/* Whether a signal can end it when part of its work is done. Nothing can mend that. */
bool call_can_fall_short(struct call call);
/* Whether any signal or stop makes it fail, where the kernel would make others again by itself. */
bool call_fails_when_woken(struct call call);
/* Whether the pauser may stay attached while the thread makes it. */
bool call_may_be_followed(struct call call);
/* If the stopped thread's call has just failed with EINTR, has it made again and returns true. */
bool call_make_again(pid_t tid);

#endif
