// SPDX-License-Identifier: GPL-2.0
/*
 * lockstep random FIRST_SEED CASES
 * lockstep encodings CASES, which runs nothing and so needs no CPU with AVX-512
 * lockstep program INSTRUCTIONS CASES CMD...
 *
 * In each case the engine runs twice, with a whole log and with its usual one, and then the CPU
 * steps as far. The registers, the memory and the addresses must agree. It prints how many cases
 * and instructions were compared.
 */
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/ptrace.h>
#include <sys/user.h>
#include <sys/wait.h>
#include <unistd.h>

#include "copy/pauser/tracee.h"
#include "tests/copy/lockstep.h"

#define USER_FLAGS 0xcd5
#define L1_SETS 16
#define L1_WAYS 4

static struct child engine;
static struct reader reader;
static struct run whole, usual, stepped;
static u64 page_in[NR_FRAMES]; /* of the writable pages of the engine's last run; else 0 */
static bool used_vdso, was_refused;
static char about[1024];
static u64 nr_compared, nr_faulted, nr_instructions;

_Noreturn void die(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vfprintf(stderr, format, arguments);
	va_end(arguments);
	fprintf(stderr, "\n%s\n", about);
	exit(1);
}

static void serve(struct channel *channel)
{
	for (struct wanted_page *wanted = channel->wanted;
	     wanted < channel->wanted + channel->nr_wanted; wanted++) {
		const struct ktlb_vma *vma = layout_find(&reader.layout, wanted->page * PAGE_BYTES);

		wanted->flags = reader_read(&reader, wanted->page, channel->frames[wanted->frame]);
		page_in[wanted->frame] = wanted->flags & KTLB_PERM_W ? wanted->page : 0;
		was_refused |= !wanted->flags;
		used_vdso |= vma && !strncmp(vma->name, "[vvar", 5);
	}
}

/* Returns false if the engine stopped within an instruction, for lack of room. */
static bool run_engine(const struct target *target, u64 instructions, bool log_all, struct run *run)
{
	struct channel *channel = engine.channel;
	struct mark end;

	memset(page_in, 0, sizeof(page_in));
	tracee_registers(target->pid, &channel->registers);
	channel->orders = (struct orders){ .start = START_BURST,
					   .log_all = log_all,
					   .code_stamp = reader_code_stamp(&reader),
					   .max_instructions = instructions,
					   .max_pages = NR_FRAMES };
	do {
		channel_give_turn(channel);
		while (!channel_await_turn(channel))
			;
		if (channel->message == MESSAGE_PAGES)
			serve(channel);
	} while (channel->message != MESSAGE_ENDED);
	end = channel->marks[channel->nr_marks - 1];
	if (end.accesses >= MAX_ACCESSES)
		return false;
	run->registers = channel->registers;
	run->instructions = end.instructions;
	run->accesses = end.accesses;
	run->nr_logged = end.nr_logged;
	run->faulted = channel->end == END_FAULT;
	memcpy(run->log, channel->log, end.nr_logged * sizeof(*run->log));
	return true;
}

static void compare_registers(const struct registers *got, const struct registers *want)
{
	static const u8 zeros[1024];
	/* The x87 control, status and tag words; MXCSR; the x87 and XMM registers. */
	static const size_t legacy[][2] = { { 0, 5 }, { 24, 28 }, { 32, 416 } };

	for (int i = 0; i < NR_GPRS; i++) {
		if (got->gpr[i] != want->gpr[i])
			die("register %d is %llx, not %llx", i, got->gpr[i], want->gpr[i]);
	}
	if (got->rip != want->rip || (got->flags ^ want->flags) & USER_FLAGS)
		die("rip and flags are %llx %llx, not %llx %llx", got->rip, got->flags, want->rip,
		    want->flags);
	for (size_t i = 0; i < ARRAY_SIZE(legacy); i++) {
		for (size_t at = legacy[i][0]; at < legacy[i][1]; at++) {
			bool is_padding = at >= 32 && at < 160 && at % 16 >= 10;

			if (!is_padding && got->xsave[at] != want->xsave[at])
				die("byte %zu of the XSAVE area differs", at);
		}
	}
	for (int state = 2; state < 8; state++) {
		unsigned int bytes = 0;
		const u8 *a = xsave_state(got, state, &bytes),
			 *b = xsave_state(want, state, &bytes);

		if (memcmp(a ? a : zeros, b ? b : zeros, bytes) != 0)
			die("XSAVE component %d differs", state);
	}
}

static void compare_logs(const struct run *got, const struct run *want, const char *what)
{
	for (size_t i = 0; i < ktlb_min(got->nr_logged, want->nr_logged); i++) {
		const struct logged_access *a = &got->log[i], *b = &want->log[i];

		if (a->address != b->address || a->ip != b->ip)
			die("%s %zu is %llx at %llx, not %llx at %llx", what, i, a->address, a->ip,
			    b->address, b->ip);
	}
	if (got->nr_logged != want->nr_logged)
		die("%zu of %s, not %zu", got->nr_logged, what, want->nr_logged);
}

/* Keeps the accesses that miss in the default L1. */
static void keep_misses(struct run *run)
{
	u64 sets[L1_SETS][L1_WAYS] = { 0 };
	size_t nr = 0;

	for (size_t i = 0; i < run->nr_logged; i++) {
		u64 page = run->log[i].address / PAGE_BYTES, *set = sets[page % L1_SETS];
		size_t way = 0;

		while (way < L1_WAYS - 1 && set[way] != page)
			way++;
		if (set[way] != page)
			run->log[nr++] = run->log[i];
		memmove(set + 1, set, way * sizeof(*set));
		set[0] = page;
	}
	run->nr_logged = nr;
}

/* The engine's last write may still be in its bounce buffer, so that page is let off. */
static void compare_memory(const struct target *target)
{
	u64 last = stepped.nr_logged ? stepped.log[stepped.nr_logged - 1].address : 0;
	u8 real[PAGE_BYTES];

	for (size_t frame = 0; frame < NR_FRAMES; frame++) {
		u64 page = page_in[frame];

		if (!page || (last % PAGE_BYTES > PAGE_BYTES - 512 && page - last / PAGE_BYTES < 2))
			continue;
		if (pread(target->mem, real, PAGE_BYTES, (off_t)(page * PAGE_BYTES)) !=
			    PAGE_BYTES ||
		    memcmp(real, engine.channel->frames[frame], PAGE_BYTES) != 0)
			die("page %llx differs", page);
	}
}

static void compare(const struct target *target)
{
	if (whole.faulted != stepped.faulted || usual.faulted != stepped.faulted)
		die("the CPU gives signal %d at %llx, and the engine does not agree",
		    stepped.signal, stepped.registers.rip);
	nr_faulted += stepped.faulted;
	if (stepped.faulted)
		return;
	compare_registers(&whole.registers, &stepped.registers);
	compare_registers(&usual.registers, &stepped.registers);
	if (whole.instructions != stepped.instructions ||
	    usual.instructions != stepped.instructions || whole.accesses != stepped.accesses ||
	    usual.accesses != stepped.accesses)
		die("%llu instructions and %llu accesses, not %llu and %llu", usual.instructions,
		    usual.accesses, stepped.instructions, stepped.accesses);
	compare_logs(&whole, &stepped, "access");
	compare_memory(target);
	keep_misses(&usual);
	keep_misses(&stepped);
	compare_logs(&usual, &stepped, "L1 miss");
	nr_compared++;
	nr_instructions += stepped.instructions;
}

/* A real program may use a page that the pauser will not read, as when its stack grows. */
static void try_case(const struct target *target, u64 instructions, bool is_real)
{
	reader.pid = 0;
	used_vdso = was_refused = false;
	if (reader_open(&reader, target->pid, target->dir, target->dir))
		die("cannot read the target");
	if (run_engine(target, instructions, true, &whole) &&
	    run_engine(target, instructions, false, &usual) && !used_vdso &&
	    !(is_real && was_refused && whole.faulted)) {
		/* A jump to where there is no code faults one step later. */
		step_target(target, whole.instructions + whole.faulted, &stepped);
		if (!stepped.unrepeatable && !(stepped.faulted && stepped.lenient))
			compare(target);
	}
	reader_close(&reader);
}

static struct target attach(pid_t pid)
{
	char path[32];
	int dir;

	waitpid(pid, NULL, 0);
	ptrace(PTRACE_SETOPTIONS, pid, 0, PTRACE_O_EXITKILL);
	snprintf(path, sizeof(path), "/proc/%d", pid);
	dir = open(path, O_PATH);
	return (struct target){ pid, dir, openat(dir, "mem", O_RDONLY) };
}

static void try_random(u64 first_seed, u64 cases)
{
	struct target target = attach(start_puppet());

	for (u64 seed = first_seed; seed < first_seed + cases; seed++) {
		snprintf(about, sizeof(about), "seed %llu: %s", seed,
			 make_random_case(&target, seed));
		try_case(&target, 1000, false);
	}
}

/* Lets the target run for a while, and stops it outside any system call. */
static void run_on(const struct target *target)
{
	struct user_regs_struct regs;
	int status;

	do {
		ptrace(PTRACE_CONT, target->pid, 0, 0);
		ktlb_sleep_ms(30);
		kill(target->pid, SIGSTOP);
		while (waitpid(target->pid, &status, 0) > 0 && WIFSTOPPED(status) &&
		       WSTOPSIG(status) != SIGSTOP)
			ptrace(PTRACE_CONT, target->pid, 0,
			       WSTOPSIG(status) == SIGTRAP ? 0 : WSTOPSIG(status));
		if (ptrace(PTRACE_GETREGS, target->pid, 0, &regs))
			die("the program ended too soon");
	} while ((s64)regs.orig_rax >= 0);
	snprintf(about, sizeof(about), "from %llx", regs.rip);
}

static void try_program(u64 instructions, u64 cases, char **argv)
{
	pid_t pid = fork();
	struct target target;

	if (!pid) {
		ptrace(PTRACE_TRACEME, 0, 0, 0);
		dup2(open("/dev/null", O_WRONLY), STDOUT_FILENO);
		execvp(argv[0], argv);
		_exit(127);
	}
	target = attach(pid);
	/* A case that ends soon, at a system call, counts for that much less. */
	for (u64 tries = 0; nr_instructions < instructions * cases && tries < 100 * cases;
	     tries++) {
		run_on(&target);
		try_case(&target, instructions, true);
	}
}

int main(int argc, char **argv)
{
	if (argc == 3 && !strcmp(argv[1], "encodings"))
		return printf("%llu\n", check_encodings(strtoull(argv[2], NULL, 10))) < 0;
	if (argc < 4 || child_init(&engine) || child_start(&engine))
		die("wrong arguments, or no sandbox");
	/* The target keeps to this CPU too, so that the kernel's note of its CPU does not change.
	 */
	child_wake(&engine);
	if (!strcmp(argv[1], "random"))
		try_random(strtoull(argv[2], NULL, 10), strtoull(argv[3], NULL, 10));
	else
		try_program(strtoull(argv[2], NULL, 10), strtoull(argv[3], NULL, 10), argv + 4);
	printf("%llu cases, %llu instructions, %llu faults\n", nr_compared, nr_instructions,
	       nr_faulted);
	child_kill(&engine);
	return 0;
}
