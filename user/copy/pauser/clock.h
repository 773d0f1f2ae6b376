/* SPDX-License-Identifier: GPL-2.0 */
/* The pauser's two timers. Times are nanoseconds of CLOCK_MONOTONIC. */
#ifndef KTLB_COPY_CLOCK_H
#define KTLB_COPY_CLOCK_H

#include <signal.h>
#include <time.h>

#include "copy/channel.h"

#define US 1000ULL
#define MS 1000000ULL

/* Blocks SIGALRM, which the thread that pauses must unblock. Returns 0 or an errno. */
int clock_init(struct channel *channel);
u64 clock_read(clockid_t clock);

static inline u64 clock_now(void)
{
	return clock_read(CLOCK_MONOTONIC);
}

/* At @time, sets alarm_rang and ends channel_await_turn(). 0 turns it off. Clears alarm_rang. */
void alarm_set(u64 time);
extern volatile sig_atomic_t alarm_rang;

/*
 * Has the kernel kill the pauser at @time, which lets its tracee go. That works even if the
 * pauser is stopped, or waits for a lock or a disk. 0 turns it off.
 */
void watchdog_set(u64 time);

#endif
