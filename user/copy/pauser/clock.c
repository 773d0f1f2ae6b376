// SPDX-License-Identifier: GPL-2.0
#include "copy/pauser/clock.h"

#define SECOND (1000 * MS)
/* The engine could wipe out the alarm's bit in the channel, so the alarm rings again. */
#define RING_AGAIN_NS (500 * US)

volatile sig_atomic_t alarm_rang;
static struct channel *shared;
static timer_t alarm_timer, watchdog;

static void on_alarm(int signal)
{
	alarm_rang = true;
	shared->turn |= TURN_ALARM;
}

static int make_timer(int signal, timer_t *timer)
{
	struct sigevent event = { .sigev_notify = SIGEV_SIGNAL, .sigev_signo = signal };

	return timer_create(CLOCK_MONOTONIC, &event, timer);
}

int clock_init(struct channel *channel)
{
	sigset_t blocked;

	shared = channel;
	sigemptyset(&blocked);
	sigaddset(&blocked, SIGALRM);
	sigprocmask(SIG_BLOCK, &blocked, NULL);
	sigaction(SIGALRM, &(struct sigaction){ .sa_handler = on_alarm }, NULL);
	return make_timer(SIGALRM, &alarm_timer) || make_timer(SIGKILL, &watchdog) ? errno : 0;
}

u64 clock_read(clockid_t clock)
{
	struct timespec now = { 0 };

	clock_gettime(clock, &now);
	return now.tv_sec * SECOND + now.tv_nsec;
}

static void set(timer_t timer, u64 time, long interval_ns)
{
	const struct itimerspec when = {
		.it_value = { (time_t)(time / SECOND), (long)(time % SECOND) },
		.it_interval.tv_nsec = interval_ns,
	};

	timer_settime(timer, TIMER_ABSTIME, &when, NULL);
}

void alarm_set(u64 time)
{
	if (alarm_rang)
		set(alarm_timer, 0, 0);
	alarm_rang = false;
	set(alarm_timer, time, RING_AGAIN_NS);
}

void watchdog_set(u64 time)
{
	set(watchdog, time, 0);
}
