/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Timer samples of short-lived threads.
 *
 * A new thread's timer starts a whole period from its first sample, so a thread that ends sooner
 * is never sampled. A process with many such threads gets a much faster timer, which runs only
 * during a short window of each tick. The mean rate, and so the cost to the process, is the same.
 */
#ifndef KTLB_SAMPLE_WINDOWS_H
#define KTLB_SAMPLE_WINDOWS_H

#include "util/util.h"

#define WINDOW_RATE_HZ 10000

/* How quickly one process's threads end. Zeroed, they do not. */
struct turnover {
	u32 exits, samples;		  /* in this tick; the caller counts them */
	u32 recent_exits, recent_samples; /* sums in which older ticks count for less */
	u16 exit_ticks; /* a bit for each of the last 16 in which a thread ended */
	u32 calm_ticks; /* since then */
};

/* Ends a tick. Returns whether the process needs windows, given whether it has them. */
bool turnover_needs_windows(struct turnover *turnover, bool has_windows);

/* Zeroed but for the rate, it is ready. */
struct windows {
	unsigned int rate_hz; /* the mean to keep */
	s64 owed_us;	      /* time for which the timers have yet to run */
	u64 random;
};

/* Sleeps for a tick, during which it may turn @nr_fds timers on and then off through @enable. */
void windows_sleep(struct windows *windows, size_t nr_fds, void (*enable)(void *context, bool on),
		   void *context);

#endif
