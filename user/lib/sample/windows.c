// SPDX-License-Identifier: GPL-2.0
#include <time.h>

#include "sample/windows.h"

#define TICK_US (KTLB_SAMPLE_TICK_MS * 1000L)
/* Threads must end in this many of the last 16 ticks: one pool that shuts down is not enough. */
#define BUSY_TICKS 3
/* An exit loses half a sample on average, so at one exit for this many samples, 1 in 9 is lost. */
#define SAMPLES_AN_EXIT 4
#define CALM_TICKS 100
/* Switching a timer takes a system call, so many timers get longer windows, less often. */
#define WINDOW_US_A_TIMER 20
#define MAX_WINDOW_US (TICK_US * 4 / 5)

static u32 decay(u32 sum, u32 latest)
{
	return sum - (sum + 7) / 8 + 16 * ktlb_min(latest, UINT16_MAX);
}

bool turnover_needs_windows(struct turnover *turnover, bool has_windows)
{
	turnover->recent_exits = decay(turnover->recent_exits, turnover->exits);
	turnover->recent_samples = decay(turnover->recent_samples, turnover->samples);
	turnover->exit_ticks = turnover->exit_ticks << 1 | !!turnover->exits;
	turnover->calm_ticks = turnover->exits ? 0 : turnover->calm_ticks + 1;
	turnover->exits = turnover->samples = 0;
	/* perf reports exits only while the timer runs, so few of them are seen with windows. */
	if (has_windows)
		return turnover->calm_ticks < CALM_TICKS;
	return __builtin_popcount(turnover->exit_ticks) >= BUSY_TICKS &&
	       turnover->recent_exits * SAMPLES_AN_EXIT > turnover->recent_samples;
}

static s64 now_us(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

static void sleep_until(s64 us)
{
	clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME,
			&(struct timespec){ us / 1000000, us % 1000000 * 1000 }, NULL);
}

void windows_sleep(struct windows *windows, size_t nr_fds, void (*enable)(void *context, bool on),
		   void *context)
{
	s64 start = now_us(), length, opened;

	windows->owed_us += TICK_US * windows->rate_hz / WINDOW_RATE_HZ;
	length = windows->owed_us < MAX_WINDOW_US ? windows->owed_us : MAX_WINDOW_US;
	if (length >= (s64)ktlb_min(nr_fds * WINDOW_US_A_TIMER, MAX_WINDOW_US)) {
		/* At a random moment, so as not to keep step with work that is itself periodic. */
		windows->random = windows->random * 6364136223846793005ULL + 1442695040888963407ULL;
		sleep_until(start + (s64)(windows->random >> 33) % (TICK_US - length));
		opened = now_us();
		enable(context, true);
		sleep_until(opened + length);
		/* A window that ran over, on a busy machine, shortens the next ones. */
		windows->owed_us -= (s64)ktlb_min(now_us() - opened, TICK_US);
		enable(context, false);
	}
	sleep_until(start + TICK_US);
}
