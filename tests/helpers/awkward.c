// SPDX-License-Identifier: GPL-2.0
/* awkward WAY [N]: does N times something that Valgrind gets wrong, or cannot do, if left alone. */
#include <alloca.h>
#include <pthread.h>
#include <setjmp.h>
#include <sys/resource.h>
#include <ucontext.h>

#include "helper.h"
#include "tracer/ring.h"

#define MIB (1UL << 20)

static char *pages(size_t nr, int protection)
{
	return map(NULL, nr * PAGE, protection, ANONYMOUS, -1);
}

/* Nothing uses a value that it loads. Four pages, and seven instructions, a round. */
static void dead_loads(size_t nr)
{
	const char *at = pages(nr, PROT_READ);

	nr /= 4;
	__asm__ volatile(
		"1: mov (%0), %%eax; mov 4096(%0), %%eax; cmpl $0, 8192(%0)\n"
		"movdqa 12288(%0), %%xmm0; pxor %%xmm0, %%xmm0; add $16384, %0; dec %1; jnz 1b"
		: "+r"(at), "+r"(nr)
		:
		: "rax", "xmm0", "memory", "cc");
}

/* Three string instructions over N bytes, with five accesses a byte. */
static void reps(size_t nr)
{
	char *from = pages(2048, READ_WRITE), *to = pages(2048, READ_WRITE);

	__asm__ volatile("mov %0, %%rdi; mov %2, %%rcx; xor %%eax, %%eax; rep stosb\n"
			 "mov %0, %%rsi; mov %1, %%rdi; mov %2, %%rcx; rep movsb\n"
			 "mov %0, %%rsi; mov %1, %%rdi; mov %2, %%rcx; repe cmpsb"
			 :
			 : "r"(from), "r"(to), "r"(nr)
			 : "rax", "rcx", "rsi", "rdi", "memory", "cc");
}

/* Ten instructions and three accesses a round. */
static void short_reps(size_t nr)
{
	static char bytes[8];

	__asm__ volatile("1: mov %1, %%rdi; mov $2, %%ecx; mov $1, %%al; rep stosb; rep stosb\n"
			 "mov $5, %%ecx; xor %%eax, %%eax; repne scasb; dec %0; jnz 1b"
			 : "+r"(nr)
			 : "r"(bytes)
			 : "rax", "rcx", "rdi", "memory", "cc");
}

static void unprotect(int signal, siginfo_t *info, void *context)
{
	syscall(SYS_mprotect, (uintptr_t)info->si_addr & -PAGE, PAGE, READ_WRITE);
}

static void handle(int signal, void (*handler)(int, siginfo_t *, void *))
{
	must(!sigaction(signal,
			&(struct sigaction){ .sa_sigaction = handler, .sa_flags = SA_SIGINFO },
			NULL));
}

/* Each round changes registers on both sides of a load, so that a stale one shows in the sum. */
static void sum_pages(const char *at, size_t nr)
{
	uint64_t sum = 0, left = nr, other = 0;

	__asm__ volatile(
		"1: add $3, %1; mov (%%rsp), %%rax; mov (%0), %%rax; inc %3; add %1, %%rax\n"
		"add $4096, %0; add $4, %1; dec %2; jnz 1b"
		: "+r"(at), "+r"(sum), "+r"(left), "+r"(other)
		:
		: "rax", "memory", "cc");
	must(sum == 7 * nr && other == nr);
}

/* The same code runs before there is a handler, so that it has been translated already. */
static void resumes(size_t nr)
{
	char *filled = pages(4, PROT_NONE), *at = filled;
	size_t left = 4 * PAGE;

	sum_pages(pages(4, PROT_READ), 4);
	handle(SIGSEGV, unprotect);
	sum_pages(pages(nr, PROT_NONE), nr);
	__asm__ volatile("rep stosb" : "+D"(at), "+c"(left) : "a"(1) : "memory");
	must(at == filled + 4 * PAGE && filled[4 * PAGE - 1] == 1);
}

static void mend_divisor(int signal, siginfo_t *info, void *context)
{
	((ucontext_t *)context)->uc_mcontext.gregs[REG_RCX] = 1;
}

static void divides(size_t nr)
{
	uint64_t sum = 0, left = nr;

	handle(SIGFPE, mend_divisor);
	__asm__ volatile(
		"1: inc %0; mov %1, %%rax; xor %%edx, %%edx; mov %1, %%rcx; shr $40, %%rcx\n"
		"div %%rcx; add %%rax, %0; dec %1; jnz 1b"
		: "+r"(sum), "+r"(left)
		:
		: "rax", "rcx", "rdx", "cc");
	must(sum == nr + nr * (nr + 1) / 2);
}

static pthread_barrier_t all_there;

static void *wait_for_all(void *unused)
{
	pthread_barrier_wait(&all_there);
	return NULL;
}

static void threads(size_t nr)
{
	pthread_t *all = calloc(nr, sizeof(*all));
	pthread_attr_t small;

	must(all && !pthread_attr_init(&small) && !pthread_attr_setstacksize(&small, 16 * PAGE));
	must(!pthread_barrier_init(&all_there, NULL, nr + 1));
	for (size_t i = 0; i < nr; i++)
		must(!pthread_create(&all[i], &small, wait_for_all, NULL));
	wait_for_all(NULL);
	for (size_t i = 0; i < nr; i++)
		must(!pthread_join(all[i], NULL));
	free(all);
}

static struct {
	char *pages;
	size_t nr;
	uint64_t turn;
} game;

/* Waits for its turn, reads the next page and passes the turn on, with no other access. */
static void *play(void *first_turn)
{
	uint64_t mine = (uintptr_t)first_turn, left = game.nr;
	const char *at = game.pages;

	__asm__ volatile("1: cmp %0, (%3); je 2f; mov %4, %%eax; syscall; jmp 1b\n"
			 "2: mov (%1), %%eax; incq (%3); add $2, %0; add $4096, %1; dec %2; jnz 1b"
			 : "+r"(mine), "+r"(at), "+r"(left)
			 : "r"(&game.turn), "i"(SYS_sched_yield)
			 : "rax", "rcx", "r11", "memory", "cc");
	return NULL;
}

/* Two threads read each of N pages, the one just after the other. */
static void ping_pong(size_t nr)
{
	pthread_t other;

	game.pages = pages(nr, PROT_READ);
	game.nr = nr;
	must(!pthread_create(&other, NULL, play, (void *)1));
	play(NULL);
	must(!pthread_join(other, NULL));
}

static void stack(size_t mib)
{
	touch(alloca(mib * MIB), mib * MIB);
}

static void raised_stack(size_t mib)
{
	struct rlimit limit;

	must(!getrlimit(RLIMIT_STACK, &limit));
	limit.rlim_cur = (mib + 1) * MIB;
	must(!setrlimit(RLIMIT_STACK, &limit));
	stack(mib);
}

static void avx512(size_t unused)
{
	__asm__ volatile("vpxord %zmm0, %zmm0, %zmm0");
}

static sigjmp_buf probed;

static void end_probe(int signal, siginfo_t *info, void *context)
{
	siglongjmp(probed, 1);
}

/* Exits with status N if the instruction raises SIGILL. */
static void probes(size_t status)
{
	handle(SIGILL, end_probe);
	if (sigsetjmp(probed, 1))
		exit((int)status);
	avx512(0);
}

static void traps(size_t unused)
{
	__builtin_trap();
}

/* Exits with status N if it cannot reserve 200 GiB. */
static void reserves(size_t status)
{
	if (mmap(NULL, 200UL << 30, PROT_NONE, ANONYMOUS | MAP_NORESERVE, -1, 0) == MAP_FAILED)
		exit((int)status);
}

/* No kernel gives this much. */
static void overreaches(size_t status)
{
	if (mmap(NULL, 1UL << 60, PROT_NONE, ANONYMOUS, -1, 0) == MAP_FAILED)
		exit((int)status);
}

/* The same 256 frames come back at the same addresses, N times. */
static void remaps(size_t nr)
{
	int fd = memfd_create("pages", 0);
	char *at = NULL;

	must(fd >= 0 && !ftruncate(fd, 256 * PAGE));
	while (nr--) {
		at = touch(map(at, 256 * PAGE, READ_WRITE, MAP_SHARED, fd), 256 * PAGE);
		must(!munmap(at, 256 * PAGE));
	}
}

/* 256 pages are read N times, and their permissions change before each. */
static void reprotects(size_t nr)
{
	volatile char *block = touch(map(NULL, 256 * PAGE, READ_WRITE, ANONYMOUS, -1), 256 * PAGE);

	while (nr--) {
		must(!mprotect((char *)block, 256 * PAGE, nr % 2 ? PROT_READ : READ_WRITE));
		for (size_t i = 0; i < 256; i++)
			(void)block[i * PAGE];
	}
}

/*
 * Reads N blocks of 4096 pages. The kernel has put them in, so no fault tells that they are new.
 * Each mprotect ends a batch of the tracer's.
 */
static void prefaulted(size_t nr)
{
	char *other = map(NULL, PAGE, READ_WRITE, ANONYMOUS, -1);

	while (nr--) {
		volatile char *block =
			map(NULL, 4096 * PAGE, READ_WRITE, ANONYMOUS | MAP_POPULATE, -1);

		must(!mprotect(other, PAGE, PROT_READ));
		for (size_t i = 0; i < 4096; i++)
			(void)block[i * PAGE];
		must(!mprotect(other, PAGE, READ_WRITE));
	}
}

/* Only the kernel touches these 16384 pages. They are freed in N pieces. */
static void populates(size_t pieces)
{
	size_t bytes = 16384 * PAGE;
	char *block = map(NULL, bytes, READ_WRITE, ANONYMOUS | MAP_POPULATE, -1);

	for (size_t i = 0; i < pieces; i++)
		must(!munmap(block + i * (bytes / pieces), bytes / pieces));
}

/* Fills the pages in its ring with byte N, as a wild pointer might. */
static void scribbles(size_t byte)
{
	FILE *maps = fopen("/proc/self/maps", "r");
	struct ring *ring = NULL;
	char line[512];

	while (maps && !ring && fgets(line, sizeof(line), maps))
		ring = strstr(line, "ktlb-ring") ? (struct ring *)strtoul(line, NULL, 16) : NULL;
	must(ring && !fclose(maps));
	for (size_t i = 0; i < RING_EPOCHS; i++)
		memset(ring->epochs[i].pages, (int)byte, PAGE);
}

static const struct {
	const char *name;
	void (*run)(size_t n);
} ways[] = {
	{ "dead-loads", dead_loads },
	{ "reps", reps },
	{ "short-reps", short_reps },
	{ "resumes", resumes },
	{ "divides", divides },
	{ "threads", threads },
	{ "ping-pong", ping_pong },
	{ "stack", stack },
	{ "raised-stack", raised_stack },
	{ "avx512", avx512 },
	{ "probes", probes },
	{ "traps", traps },
	{ "reserves", reserves },
	{ "overreaches", overreaches },
	{ "remaps", remaps },
	{ "reprotects", reprotects },
	{ "prefaulted", prefaulted },
	{ "populates", populates },
	{ "scribbles", scribbles },
};

int main(int argc, char **argv)
{
	must(argc >= 2);
	alarm(240);
	for (size_t i = 0; i < ARRAY_SIZE(ways); i++) {
		if (strcmp(argv[1], ways[i].name) != 0)
			continue;
		ways[i].run(argc > 2 ? strtoul(argv[2], NULL, 10) : 0);
		return 0;
	}
	return 2;
}
