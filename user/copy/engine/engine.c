// SPDX-License-Identifier: GPL-2.0
/* Runs a segment. */
#include <cpuid.h>
#include <signal.h>

#include "copy/engine/blocks.h"
#include "copy/engine/dispatch.h"
#include "copy/engine/emulate.h"
#include "copy/engine/engine.h"
#include "copy/engine/mmu.h"
#include "copy/engine/pages.h"
#include "copy/engine/progress.h"
#include "copy/engine/rules.h"
#include "copy/engine/snapshot.h"

/* x87, SSE, AVX and the three parts of AVX-512. Protection keys and AMX have no rules. */
#define KNOWN_STATE 0xe7
#define XSAVE_HEADER 512
/* The status flags and the direction flag. */
#define USER_FLAGS 0xcd5

struct channel *channel;
struct registers cpu;
u32 xsave_mask;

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

/* It never returns, so its signal is not blocked, and it makes no system call. */
static void on_fault(int signal)
{
	end_segment(END_FAULT);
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
	vectors_init();
	return dispatch_init();
}

void serve_checkpoint(void)
{
	const struct block *block = &blocks[block_index];
	u64 instructions;

	/* The block has added itself to the tally, and will again when it starts anew. */
	tally -= block_tally(block);
	instructions = progress_mark();
	tally = 0;
	cpu.rip = block->address;
	if (channel->stop || instructions >= channel->orders.max_instructions)
		end_segment(END_ENOUGH);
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
		end_segment(ends[site->kind]);
	}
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
		progress_reset();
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
	progress_mark();
	channel->registers = cpu;
	if (channel->orders.snapshot)
		snapshot_learn(channel->orders.thread);
}
