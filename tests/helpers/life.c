// SPDX-License-Identifier: GPL-2.0
/* life WAY: touches 4096 pages and then lives or dies in a way that is awkward for a tracer. */
#include <pthread.h>

#include "helper.h"

#define BYTES (4096 * PAGE)
#define THREADS 4

static char *fresh(size_t bytes)
{
	return touch(map(NULL, bytes, READ_WRITE, ANONYMOUS, -1), bytes);
}

/* Six instructions a round, with a load, a store, and two read-modify-writes. */
static void count(uint64_t rounds)
{
	static uint64_t words[4];

	__asm__ volatile(
		"1: mov (%1), %%rax; mov %%rax, 8(%1); incq 16(%1); lock incq 24(%1); dec %0; jnz 1b"
		: "+r"(rounds)
		: "r"(words)
		: "rax", "memory", "cc");
}

static void *in_thread(void *unused)
{
	must(!munmap(fresh(BYTES / THREADS), BYTES / THREADS));
	return NULL;
}

static void threads(void)
{
	pthread_t all[THREADS];

	for (size_t i = 0; i < THREADS; i++)
		must(!pthread_create(&all[i], NULL, in_thread, NULL));
	for (size_t i = 0; i < THREADS; i++)
		must(!pthread_join(all[i], NULL));
}

static void frees(void)
{
	must(!madvise(fresh(BYTES / 2), BYTES / 2, MADV_DONTNEED));
	must(!munmap(fresh(BYTES / 2), BYTES / 2));
	touch(sbrk(HUGE), HUGE);
	sbrk(-(intptr_t)HUGE);
}

static void remaps(void)
{
	char *block = mremap(fresh(BYTES), BYTES, 2 * BYTES, MREMAP_MAYMOVE);

	must(block != MAP_FAILED && mremap(touch(block, 2 * BYTES), 2 * BYTES, PAGE, 0) == block);
}

int main(int argc, char **argv)
{
	must(argc >= 2);
	alarm(120);
	if (!strcmp(argv[1], "count"))
		count(strtoull(argv[2], NULL, 10));
	else if (!strcmp(argv[1], "threads"))
		threads();
	else if (!strcmp(argv[1], "frees"))
		frees();
	else if (!strcmp(argv[1], "remaps"))
		remaps();
	else if (!strcmp(argv[1], "execs"))
		must(!execl(argv[0], argv[0], "brief", NULL));
	else
		fresh(BYTES);

	if (!strcmp(argv[1], "brief"))
		usleep(50000);
	if (!strcmp(argv[1], "forks") && fork())
		wait(NULL);
	if (!strcmp(argv[1], "crashes"))
		touch(map(NULL, PAGE, PROT_NONE, ANONYMOUS, -1), PAGE);
	if (!strcmp(argv[1], "stubborn")) {
		signal(SIGINT, SIG_IGN);
		must(write(STDOUT_FILENO, "ready\n", 6) > 0);
		count(UINT64_MAX);
	}
	return 0;
}
