// SPDX-License-Identifier: GPL-2.0
/*
 * guards sandbox: tries in the sandbox what code that had broken out of the engine might.
 * guards harvest: gives the pauser channels full of nonsense.
 * Each prints what got through, and nothing if all is well.
 */
#include <err.h>
#include <linux/futex.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "copy/pauser/harvest.h"
#include "copy/sandbox.h"

#define NR_CALLS 470

static struct channel *channel;

/* Returns whether the filter killed a child that made this call. */
static bool is_killed(long number, long first, long second)
{
	pid_t child = fork();
	int status;

	if (!child) {
		if (!sandbox_enter(channel))
			syscall(number, first, second, 0, 0, 0, 0);
		_exit(0);
	}
	waitpid(child, &status, 0);
	return WIFSIGNALED(status) && WTERMSIG(status) == SIGSYS && !WCOREDUMP(status);
}

static void try_sandbox(void)
{
	/* The kernel lets its two calls for uprobes past any filter, and refuses them itself. */
	for (long number = 0; number < NR_CALLS; number++) {
		if (number != SYS_exit_group && number != 335 && number != 336 &&
		    !is_killed(number, -1, -1))
			printf("system call %ld\n", number);
	}
	if (!is_killed(SYS_futex, (long)&channel->turn, FUTEX_LOCK_PI))
		puts("another futex operation");
	if (!is_killed(SYS_futex, (long)&channel->message, FUTEX_WAKE))
		puts("another futex");
	if (is_killed(SYS_futex, (long)&channel->turn, FUTEX_WAKE))
		puts("nothing, not even the channel's futex");
}

static u64 nonsense(void)
{
	static const u64 edges[] = { 0, MAX_LOGGED, MAX_MARKS, KTLB_VPN_END * PAGE_BYTES,
				     1ULL << 32 };
	long kind = lrand48() % 8;

	if (kind < 6)
		return lrand48() % 3000;
	return kind == 6 ? edges[lrand48() % ARRAY_SIZE(edges)] + lrand48() % 3 - 1 :
			   (u64)mrand48() << 20;
}

static void try_harvest(void)
{
	static u64 pages[MAX_LOGGED + 1], ips[MAX_LOGGED + 1];
	size_t accepted = 0;

	for (int round = 0; round < 20000; round++) {
		struct burst_reply reply;

		channel->nr_marks = lrand48() % 8 ? 1 + (u64)lrand48() % 3 : nonsense();
		for (size_t i = 0; i < 3; i++)
			channel->marks[i] = (struct mark){ nonsense(), nonsense(), nonsense() };
		channel->log[0] = (struct logged_access){ nonsense(), nonsense() };
		if (!harvest(channel, &reply, pages, ips))
			continue;
		accepted++;
		if (reply.nr > MAX_LOGGED || reply.nr_warming > reply.nr ||
		    reply.instructions >> 32 || reply.accesses >> 32 ||
		    (reply.nr && pages[0] >= KTLB_VPN_END))
			printf("round %d\n", round);
	}
	if (!accepted)
		puts("no burst at all");
}

int main(int argc, char **argv)
{
	channel = mmap(NULL, sizeof(*channel), PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS,
		       -1, 0);
	if (argc != 2 || channel == MAP_FAILED)
		errx(2, "say sandbox or harvest");
	if (!strcmp(argv[1], "sandbox"))
		try_sandbox();
	else
		try_harvest();
	return 0;
}
