// SPDX-License-Identifier: GPL-2.0
/*
 * family CHILDREN [busy|light|bare]: an idle parent, and children that share 8 MiB with it.
 *
 * It prints the children's PIDs on one line once all are ready. SIGUSR1 makes one more child, whose
 * PID is another line. The children die with the parent. By default they sleep. Busy ones load from
 * random pages in wander(), but for the first, which stays on one page in stay(). Light ones wander
 * and map memory for a moment each second. Bare ones touch no memory.
 */
#include <signal.h>

#include "helper.h"

#define SHARED_BYTES (8 << 20)
#define OWN_BYTES (64 << 20)
#define SMALL_BYTES (256 << 10)

static const char *mode = "";
static volatile char *shared;
static int ready[2];

static volatile char *touched(size_t bytes, int flags)
{
	char *memory = mmap(NULL, bytes, PROT_READ | PROT_WRITE, flags | MAP_ANONYMOUS, -1, 0);

	must(memory != MAP_FAILED);
	madvise(memory, bytes, MADV_NOHUGEPAGE);
	memset(memory, 1, bytes);
	return memory;
}

__attribute__((noinline)) void wander(const volatile char *memory, size_t bytes, long steps)
{
	for (unsigned long at = 1; steps--;) {
		const volatile char *byte;

		at = at * 6364136223846793005UL + 1;
		byte = &memory[at >> 32 & (bytes - 1)];
		/* A timer's sample has an address only if the load leaves that in its register. */
		__asm__ volatile("" : "+r"(byte));
		at += *byte;
		__asm__ volatile("" : : "r"(byte), "r"(at));
	}
}

__attribute__((noinline)) void stay(const volatile char *memory)
{
	for (size_t at = 0;;)
		at = (size_t)memory[at];
}

static void be_child(int number)
{
	bool busy = !strcmp(mode, "busy");
	volatile char *own = busy && number ? touched(OWN_BYTES, MAP_PRIVATE) : NULL;

	prctl(PR_SET_PDEATHSIG, SIGKILL);
	while (!strcmp(mode, "bare"))
		pause();
	prctl(PR_SET_NAME, busy && number ? "wanderer" : "child");
	wander(shared, SHARED_BYTES, 50000);
	must(write(ready[1], "", 1) == 1);
	if (own)
		wander(own, OWN_BYTES, -1);
	if (busy)
		stay(shared);
	while (!strcmp(mode, "light")) {
		own = touched(SMALL_BYTES, MAP_PRIVATE);
		wander(shared, SHARED_BYTES, 2000);
		usleep(1000000 + number * 100);
		munmap((void *)own, SMALL_BYTES);
	}
	for (;;)
		pause();
}

static void add_children(int count)
{
	static int number;
	char byte;

	for (; count--; number++) {
		pid_t pid = fork();

		must(pid >= 0);
		if (!pid)
			be_child(number);
		must(!strcmp(mode, "bare") || read(ready[0], &byte, 1) == 1);
		printf("%d ", pid);
	}
	printf("\n");
	fflush(stdout);
}

int main(int argc, char **argv)
{
	sigset_t set;
	int number;

	must(argc >= 2 && !pipe(ready));
	mode = argc > 2 ? argv[2] : mode;
	sigemptyset(&set);
	sigaddset(&set, SIGUSR1);
	sigprocmask(SIG_BLOCK, &set, NULL);
	shared = touched(SHARED_BYTES, MAP_SHARED);
	add_children((int)strtol(argv[1], NULL, 10));
	while (!sigwait(&set, &number))
		add_children(1);
	return 1;
}
