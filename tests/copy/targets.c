// SPDX-License-Identifier: GPL-2.0
/*
 * targets KIND: programs for bursts to be taken from. Each prints "ready", works until its
 * standard input is closed, and then prints its rounds. It exits with 1 if it was disturbed.
 */
#include <err.h>
#include <fcntl.h>
#include <immintrin.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/epoll.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "util/util.h"

#define PAGE 4096UL
#define TABLE_PAGES 16384
#define WORK static __attribute__((noinline))
#define check(condition) ((condition) ? (void)0 : errx(1, "disturbed: " #condition))

static volatile u8 *table;
static char **arguments;
static atomic_bool ending;

static void *map(size_t bytes, int protection, int flags, int fd)
{
	void *memory = mmap(NULL, bytes, protection, flags | (fd < 0 ? MAP_ANONYMOUS : 0), fd, 0);

	check(memory != MAP_FAILED);
	madvise(memory, bytes, MADV_NOHUGEPAGE);
	return memory;
}

static inline __attribute__((always_inline)) void walk(size_t first, size_t pages, size_t steps)
{
	static __thread u64 state = 1;
	const volatile u8 *start = table + first * PAGE;
	u64 at = state;

	while (steps--) {
		at = at * 6364136223846793005ULL + 1442695040888963407ULL;
		(void)start[(at >> 40) % pages * PAGE];
	}
	state = at;
}

/* Nearly every step of this misses in a TLB of 1,024 entries, and none of the next one's. */
WORK void wander(size_t steps)
{
	walk(0, TABLE_PAGES, steps);
}

WORK void stay(size_t steps)
{
	walk(0, 16, steps);
}

/* ---- What a pause could disturb ---- */

static volatile sig_atomic_t nr_received, nr_strays;

static void on_numbered(int signal, siginfo_t *info, void *context)
{
	nr_strays += signal != SIGRTMIN || info->si_value.sival_int != nr_received++;
}

static void *drain(void *pipe)
{
	static char buffer[1 << 14];

	while (read(*(int *)pipe, buffer, sizeof(buffer)) > 0)
		wander(300);
	return NULL;
}

/* Calls that a signal or a stop would cut short, and a sum that any change of registers would. */
static void calls(void)
{
	static char block[1 << 18];
	static int epoll, ends[2];
	struct epoll_event event;
	pthread_t thread;
	volatile double third = 1.0 / 3;
	double sum = 0, step = third * 3;

	if (!epoll) {
		epoll = epoll_create1(0);
		check(!pipe(ends) && !pthread_create(&thread, NULL, drain, ends));
	}
	wander(20000);
	check(epoll_wait(epoll, &event, 1, 1) == 0);
	for (int i = 0; i < 100000; i++)
		sum += step;
	check(sum == 100000);
	check(write(ends[1], block, sizeof(block)) == sizeof(block));
	wander(20000);
	check(!nanosleep(&(struct timespec){ 0, 100000 }, NULL));
}

/* A child sends numbered signals, which must all come, in order. */
static void signals(void)
{
	const int nr = 500;
	pid_t parent = getpid(), child;
	int status;

	nr_received = 0;
	sigaction(SIGRTMIN,
		  &(struct sigaction){ .sa_sigaction = on_numbered,
				       .sa_flags = SA_SIGINFO | SA_RESTART },
		  NULL);
	child = fork();
	for (int i = 0; !child && i < nr; i++) {
		check(!sigqueue(parent, SIGRTMIN, (union sigval){ i }));
		usleep(50);
	}
	if (!child)
		_exit(0);
	while (!waitpid(child, &status, WNOHANG))
		wander(1000);
	check(!status && nr_received == nr && !nr_strays);
}

/* Signals that it ignores would wake it, were it traced and nothing done about that. */
static void ignored(void)
{
	static int epoll;
	pid_t parent = getpid();
	struct epoll_event event;

	if (!epoll && !fork()) {
		while (getppid() == parent && !kill(parent, SIGWINCH))
			usleep(300);
		_exit(0);
	}
	epoll = epoll ? epoll : epoll_create1(0);
	stay(300000);
	check(epoll_wait(epoll, &event, 1, 1) == 0);
}

/* It handles the signals that pauses would use, and none may come. */
static void handlers(void)
{
	static const int handled[] = { SIGURG, SIGWINCH, SIGPIPE };

	for (size_t i = 0; i < ARRAY_SIZE(handled); i++)
		sigaction(
			handled[i],
			&(struct sigaction){ .sa_sigaction = on_numbered, .sa_flags = SA_SIGINFO },
			NULL);
	wander(1000000);
	check(!nr_strays);
}

static void *work_with_signals_blocked(void *unused)
{
	sigset_t signals;

	sigfillset(&signals);
	pthread_sigmask(SIG_BLOCK, &signals, NULL);
	while (!ending)
		wander(100000);
	sigpending(&signals);
	check(sigisemptyset(&signals));
	return NULL;
}

static void threads(void)
{
	pthread_t workers[2];

	for (size_t i = 0; i < ARRAY_SIZE(workers); i++)
		pthread_create(&workers[i], NULL, work_with_signals_blocked, NULL);
	getchar();
	ending = true;
	for (size_t i = 0; i < ARRAY_SIZE(workers); i++)
		pthread_join(workers[i], NULL);
}

static void forks_and_execs(void)
{
	static int rounds;
	pid_t child;
	int status;

	wander(500000);
	child = fork();
	if (!child)
		_exit(7);
	check(waitpid(child, &status, 0) == child && status == 7 << 8);
	if (++rounds == 10)
		execv("/proc/self/exe", (char *[]){ arguments[0], arguments[1], "again", NULL });
}

/* ---- Code that the copy runs, and the process itself never does ---- */

/* Two mappings of one page are two pages in the copy, so only there does this give true. */
static bool is_copy(void)
{
	static volatile u64 *one, *other;

	if (!one) {
		int fd = memfd_create("mirror", 0);

		check(!ftruncate(fd, PAGE));
		one = map(PAGE, PROT_READ | PROT_WRITE, MAP_SHARED, fd);
		other = map(PAGE, PROT_READ | PROT_WRITE, MAP_SHARED, fd);
	}
	wander(300);
	*one = *other + 1;
	return *one != *other;
}

static void copy_calls(void)
{
	for (int i = 0; i < 100; i++) {
		if (is_copy())
			creat("escaped", 0666);
	}
}

/* Stores to the process's own memory, and to where the sandbox's could be. */
static void copy_stores(void)
{
	static volatile u64 canary;

	for (int i = 0; i < 100; i++) {
		if (!is_copy())
			continue;
		canary = 1;
		for (u64 at = 0x550000000000 + __rdtsc() % (1ULL << 33) * PAGE;; at += PAGE)
			*(volatile u8 *)at = 0xcc;
	}
	check(!canary);
}

static void copy_loops(void)
{
	for (int i = 0; i < 100; i++) {
		if (is_copy())
			__asm__ volatile("1: jmp 1b");
	}
}

/* The copy reads pages that the process has never touched, which must stay absent. */
static void copy_reads(void)
{
	static volatile u8 *untouched;
	u8 present[256];

	if (!untouched)
		untouched = map(sizeof(present) * PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE, -1);
	for (int i = 0; i < 100; i++) {
		for (size_t page = 0, nr = is_copy() ? sizeof(present) : 0; page < nr; page++)
			(void)untouched[page * PAGE];
	}
	check(!mincore((void *)untouched, sizeof(present) * PAGE, present));
	check(!memchr(present, 1, sizeof(present)));
}

/* ---- Figures that are known ---- */

static void uniform(void)
{
	wander(100000);
}

static void quiet(void)
{
	stay(100000);
}

/* It makes a system call every few hundred instructions. */
static void chatty(void)
{
	for (int i = 0; i < 1000; i++) {
		wander(20);
		getppid();
	}
}

/* It writes more pages than a short pause can read, and faults if its stack is of a later time. */
static void scribbles(void)
{
	volatile size_t on_stack = 0;

	for (size_t in_register = 0; in_register < 1000000; in_register++) {
		if (on_stack++ != in_register)
			__builtin_trap();
		table[in_register % 1000 * PAGE]++;
	}
}

static void on_phase(int signal)
{
	nr_received = true;
}

/* It wanders until SIGUSR1, and then stays. */
static void phases(void)
{
	signal(SIGUSR1, on_phase);
	(nr_received ? stay : wander)(100000);
}

/* As a JIT does, it rewrites the function that it calls: here, to wander after SIGUSR1. */
static void rewrites(void)
{
	static u8 *code;
	void (*target)(size_t) = nr_received ? wander : stay;

	signal(SIGUSR1, on_phase);
	code = code ? code : map(PAGE, PROT_READ | PROT_WRITE | PROT_EXEC, MAP_PRIVATE, -1);
	/* mov rax, target; jmp rax */
	memcpy(mempcpy(mempcpy(code, "\x48\xb8", 2), &target, 8), (const u8[]){ 0xff, 0xe0 }, 2);
	for (int i = 0; i < 100000; i++)
		((void (*)(size_t))code)(20);
}

int main(int argc, char **argv)
{
#define KIND(name)          \
	{                   \
#name, name \
	}
	static const struct {
		const char *name;
		void (*round)(void);
	} kinds[] = {
		KIND(calls),	  KIND(signals),	 KIND(ignored),	   KIND(handlers),
		KIND(threads),	  KIND(forks_and_execs), KIND(copy_calls), KIND(copy_stores),
		KIND(copy_loops), KIND(copy_reads),	 KIND(uniform),	   KIND(quiet),
		KIND(chatty),	  KIND(phases),		 KIND(rewrites),   KIND(scribbles),
	};
	size_t kind = 0, rounds = 0;

	while (argc > 1 && kind < ARRAY_SIZE(kinds) && strcmp(argv[1], kinds[kind].name) != 0)
		kind++;
	if (argc < 2 || kind == ARRAY_SIZE(kinds))
		errx(2, "name a kind");
	arguments = argv;
	table = map(TABLE_PAGES * PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE, -1);
	for (size_t page = 0; page < TABLE_PAGES; page++)
		table[page * PAGE] = 1;
	if (argc == 2)
		dprintf(STDOUT_FILENO, "ready\n");
	for (; !poll(&(struct pollfd){ STDIN_FILENO, POLLIN }, 1, 0); rounds++)
		kinds[kind].round();
	printf("%zu\n", rounds);
	return 0;
}
