// SPDX-License-Identifier: GPL-2.0
/* Runs a segment, and keeps its counts. */
#include <cpuid.h>
#include <signal.h>

#include "copy/engine/blocks.h"
#include "copy/engine/emulate.h"
#include "copy/engine/engine.h"
#include "copy/engine/mmu.h"
#include "copy/engine/pages.h"
#include "copy/engine/rules.h"
#include "copy/engine/snapshot.h"

/* x87, SSE, AVX and the three parts of AVX-512. Protection keys and AMX have no rules. */
#define KNOWN_STATE 0xe7
#define XSAVE_HEADER 512
/* The status flags and the direction flag. */
#define USER_FLAGS 0xcd5
/* A burst that touches many pages may run few blocks, so fetches make marks too. */
#define FETCHES_A_MARK 32

struct channel *channel;
struct registers cpu;
u32 xsave_mask;

static u64 instructions, accesses, fetches; /* of the burst, besides those in the tally */

u32 engine_xsave_mask(void)
{
	unsigned int a, b, c, d;

	/* In a virtual machine, cpuid is slow. */
	if (!xsave_mask && __get_cpuid(1, &a, &b, &c, &d) && c & bit_OSXSAVE) {
		__asm__("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
		xsave_mask = a & KNOWN_STATE;
	}
	return xsave_mask;
}

_Noreturn void engine_end(enum segment_end end)
{
	channel->end = end;
	runtime_leave();
}

/* It never returns, so its signal is not blocked, and it makes no system call. */
static void on_fault(int signal)
{
	engine_end(END_FAULT);
}

int engine_init(struct channel *shared)
{
	static const int faults[] = { SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGTRAP };
	static u8 stack[1 << 17];
	const struct sigaction action = { .sa_handler = on_fault,
					  .sa_flags = SA_ONSTACK | SA_NODEFER };
	sigset_t blocked;

	channel = shared;
	if (!engine_xsave_mask())
		return ENOTSUP;
	if (sigaltstack(&(stack_t){ .ss_sp = stack, .ss_size = sizeof(stack) }, NULL))
		return errno;
	sigfillset(&blocked);
	for (size_t i = 0; i < ARRAY_SIZE(faults); i++) {
		sigaction(faults[i], &action, NULL);
		sigdelset(&blocked, faults[i]);
	}
	sigprocmask(SIG_SETMASK, &blocked, NULL);
	/* Take the page faults now, and not while a target waits. */
	for (size_t at = 0; at < sizeof(*channel); at += PAGE_BYTES)
		(void)READ_ONCE(((u8 *)channel)[at]);
	vectors_init();
	return blocks_init();
}

void engine_count_accesses(u64 nr)
{
	accesses += nr;
}

/* Moves the tally's counts into the burst's, and leaves its count of blocks. */
static void read_tally(void)
{
	const u64 instructions_mask = (1 << (TALLY_ACCESSES_SHIFT - TALLY_INSTRUCTIONS_SHIFT)) - 1;

	instructions += tally >> TALLY_INSTRUCTIONS_SHIFT & instructions_mask;
	accesses += tally >> TALLY_ACCESSES_SHIFT;
	tally %= TALLY_BLOCKS;
}

/* Once the marks are full, the last one moves on. */
static void add_mark(void)
{
	read_tally();
	channel->nr_marks += channel->nr_marks < MAX_MARKS;
	channel->marks[channel->nr_marks - 1] =
		(struct mark){ log_cursor - channel->log, instructions, accesses };
}

void engine_before_fetch(void)
{
	if (++fetches % FETCHES_A_MARK == 0)
		add_mark();
	if (pages_count() >= channel->orders.max_pages)
		engine_end(END_ENOUGH);
}

void serve_checkpoint(void)
{
	const struct block *block = &blocks[block_index];

	/* The block has added itself to the tally, and will again when it starts anew. */
	tally -= block_tally(block);
	add_mark();
	tally = 0;
	cpu.rip = block->address;
	if (channel->stop || instructions >= channel->orders.max_instructions)
		engine_end(END_ENOUGH);
	mmu_check_room();
	jump_to = block->entry;
}

void serve_site(const struct site *site)
{
	static const enum segment_end ends[] = {
		[RULE_NONE] = END_NO_RULE,
		[RULE_SYSCALL] = END_SYSCALL,
		[RULE_SPIN] = END_SPIN,
		[RULE_FAULT] = END_FAULT,
	};

	if (site->kind == RULE_STRING) {
		emulate_string(site);
	} else if (site->kind == RULE_BIT) {
		emulate_bit(site);
	} else if (site->kind == RULE_GATHER) {
		emulate_gather(site);
	} else {
		cpu.rip = site->ip;
		channel->end_length = site->bytes;
		engine_end(ends[site->kind]);
	}
}

static void begin_log(void)
{
	instructions = accesses = fetches = 0;
	channel->nr_marks = 0;
	log_cursor = channel->log;
}

static void load_registers(void)
{
	u64 *header = (u64 *)(cpu.xsave + XSAVE_HEADER);

	cpu = channel->registers;
	cpu.flags &= USER_FLAGS;
	header[0] &= xsave_mask;
	memset(header + 1, 0, 7 * sizeof(*header));
}

void engine_run_segment(void)
{
	if (channel->orders.start != START_SEGMENT)
		begin_log();
	if (channel->orders.start == START_BURST) {
		pages_begin_burst();
		blocks_use_stamp(channel->orders.code_stamp);
	}
	if (channel->orders.start != START_LOG) {
		load_registers();
		pages_begin_segment();
		mmu_begin_segment();
		blocks_doubt_unstable();
	}
	if (channel->orders.snapshot) {
		snapshot_take(channel->orders.thread);
		channel_ask(channel, MESSAGE_SNAPSHOT);
	}
	tally = block_index = channel->end_length = 0;
	branch_target = cpu.rip;
	runtime_enter();
	add_mark();
	channel->registers = cpu;
	if (channel->orders.snapshot)
		snapshot_learn(channel->orders.thread);
}
