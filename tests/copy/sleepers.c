// SPDX-License-Identifier: GPL-2.0
/*
 * sleepers wait|write: asks for bursts of a child that sleeps for good in epoll_wait() or in a long
 * write(), and sends it a signal that it ignores. It prints what went wrong, or nothing.
 */
#include <err.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <sys/epoll.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "copy/pauser/burst.h"
#include "copy/pauser/calls.h"

#define ROUNDS 20

static struct child engine;
static pid_t sleeper;
static int dir;
static atomic_bool burst_is_over;

static void start_sleeper(bool writes)
{
	static char block[1 << 20];
	struct epoll_event event;
	char path[32];
	int ends[2];

	sleeper = fork();
	if (!sleeper) {
		prctl(PR_SET_PDEATHSIG, SIGKILL);
		_exit(writes ? pipe(ends) || write(ends[1], block, sizeof(block)) < 0 :
			       epoll_wait(epoll_create1(0), &event, 1, -1) < 0);
	}
	snprintf(path, sizeof(path), "/proc/%d", sleeper);
	dir = open(path, O_PATH);
}

/* Returns false if its call has ended. */
static bool await_sleep(void)
{
	struct thread_status status;

	while (status_read(dir, &status)) {
		if (status.state == 'S' && call_in_progress(dir).number >= 0)
			return true;
		usleep(1000);
	}
	return false;
}

/* Sends one signal, once the sleeper is traced. */
static void *send_signal(void *unused)
{
	struct thread_status status;

	while (!burst_is_over && status_read(dir, &status) && !status.tracer)
		usleep(200);
	kill(sleeper, SIGWINCH);
	return NULL;
}

/* Returns whether the sleeper was stopped. */
static bool try_burst(bool with_signal)
{
	struct burst_reply reply = { 0 };
	pthread_t sender;

	burst_is_over = false;
	if (with_signal && pthread_create(&sender, NULL, send_signal, NULL))
		errx(2, "no thread");
	burst_take(&engine, &(struct burst_request){ sleeper, sleeper, 4000 }, dir, &reply);
	burst_is_over = true;
	if (with_signal)
		pthread_join(sender, NULL);
	if (!await_sleep())
		puts("the call has ended");
	return reply.paused_ns;
}

int main(int argc, char **argv)
{
	bool writes = argc == 2 && !strcmp(argv[1], "write"), was_stopped = false;
	sigset_t children;

	sigemptyset(&children);
	sigaddset(&children, SIGCHLD);
	sigprocmask(SIG_BLOCK, &children, NULL);
	start_sleeper(writes);
	if (argc != 2 || child_init(&engine) || child_start(&engine) || !await_sleep())
		errx(2, "cannot start");
	if (try_burst(false))
		puts("it was woken for no reason");
	for (int round = 0; round < ROUNDS && !was_stopped; round++)
		was_stopped = try_burst(true);
	if (was_stopped == writes)
		puts(writes ? "it was traced in its write" : "no signal was seen");
	/* It is now known to get such signals, so it must be let go from a stop. */
	if (!writes && !try_burst(false))
		puts("it was left to the tracer's exit");
	child_kill(&engine);
	return 0;
}
