/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What translated code runs on: the routines of runtime.S, and the variables that they share
 * with it and with the C code.
 *
 * While translated code runs, the CPU's registers and flags are the copy's, except for rsp: the
 * CPU keeps the engine's own stack, and the copy's rsp stays in cpu.gpr[RSP]. While C code runs,
 * all of the copy's registers are in @cpu.
 */
#ifndef KTLB_COPY_RUNTIME_H
#define KTLB_COPY_RUNTIME_H

/* The software MMU has two direct-mapped TLBs. An access that hits in the first is not logged. */
#define FRONT_ENTRIES 16
#define BACK_ENTRIES 4096
/* From the target of an indirect branch to its block. */
#define BRANCH_ENTRIES 65536

/* The layouts that runtime.S relies on. */
#define CPU_RSP 32
#define CPU_FLAGS 136
#define CPU_XSAVE 192
#define TLB_READ_TAG 0
#define TLB_WRITE_TAG 8
#define TLB_OFFSET 16
#define TLB_SHIFT 5
#define SITE_SHIFT 5
#define BLOCK_ENTRY 8
#define BLOCK_SHIFT 5

#ifndef __ASSEMBLER__
#include "copy/channel.h"

struct tlb_entry {
	u64 read_tag, write_tag; /* the page's address where that access is allowed, else NO_TAG */
	u64 offset;		 /* from the copy's address to the engine's */
	u64 unused;
};

#define NO_TAG 1

/*
 * A place in translated code that calls a routine. The call is followed by a NOP whose
 * displacement is the site's index, so that the return address leads to the site.
 */
struct site {
	u64 ip;	     /* of the copy's instruction */
	u16 bytes;   /* that it accesses; for an element of a string or a gather, those of one */
	u8 kind;     /* enum rule_kind */
	bool masked; /* it may name memory that is not there, and leave that alone */
	/* What emulate.h needs of the instruction. */
	struct {
		int32_t displacement;
		u8 operation, repeat;
		u8 base, index, scale, data, mask; /* register numbers, or NO_REGISTER */
		u8 index_bytes, lanes;
		u8 length; /* of an instruction whose address is relative to rip, else 0 */
	};
} __attribute__((aligned(1 << SITE_SHIFT)));

#define NO_REGISTER 0xff

/* A basic block of the copy's code. It has a record as soon as some branch names it. */
struct block {
	u64 address;
	const void
		*entry;	  /* its translation once that is known to be current, else call_dispatch */
	u32 code, source; /* offsets of the translation and of the bytes that it was made from */
	u16 length;	  /* of those bytes; 0 until it is translated */
	u8 instructions, accesses;
	u32 next; /* in its hash chain */
};

_Static_assert(offsetof(struct registers, gpr[RSP]) == CPU_RSP &&
		       offsetof(struct registers, flags) == CPU_FLAGS &&
		       offsetof(struct registers, xsave) == CPU_XSAVE &&
		       sizeof(struct tlb_entry) == 1 << TLB_SHIFT &&
		       sizeof(struct site) == 1 << SITE_SHIFT &&
		       sizeof(struct block) == 1 << BLOCK_SHIFT,
	       "runtime.S has other layouts");

/*
 * Each block adds to the tally as it starts: 1, and its counts at these shifts. When the low byte
 * wraps, the block calls call_checkpoint.
 */
#define TALLY_BLOCKS 256
#define TALLY_INSTRUCTIONS_SHIFT 8
#define TALLY_ACCESSES_SHIFT 23
#define MAX_BLOCK_INSTRUCTIONS 48

extern struct channel *channel;
extern struct registers cpu;
extern u32 xsave_mask;
extern u64 tally;
extern u64 spills[2];	  /* registers that translated code borrows */
extern u64 stack_value;	  /* what call_push pushes and call_pop has popped */
extern u64 branch_target; /* for call_lookup */
extern u32 block_index;	  /* of the block that runs or is about to; 0 if only the target is known */
extern const void *jump_to; /* where translated code goes after a lookup or a dispatch */

extern struct tlb_entry front_tlb[FRONT_ENTRIES], back_tlb[BACK_ENTRIES];
extern bool back_tlb_is_on;
extern struct logged_access *log_cursor;
extern struct site sites[];
extern struct block blocks[];
extern u32 branch_table[BRANCH_ENTRIES];

/* Runs the copy from cpu.rip, until some C function that it calls out to calls runtime_leave(). */
void runtime_enter(void);
_Noreturn void runtime_leave(void);

/* The routines below are for translated code only. Each keeps all registers and flags. */
typedef void routine(void);

/* Change the copy's address in rsi into the engine's, for an access of up to 1 << index bytes. */
#define NR_ACCESS_SIZES 8 /* the last is for any larger size */
extern routine *const call_read[NR_ACCESS_SIZES], *const call_write[NR_ACCESS_SIZES];
routine call_push, call_pop;
/* Sets block_index and jump_to for branch_target. */
routine call_lookup;
/* These are jumped to. Each calls its serve_*() function, and goes on at jump_to. */
routine call_dispatch, call_checkpoint;
routine call_site;

/* The C functions behind them. An access has its address in cpu.gpr[RSI]. */
void serve_read(const struct site *site);
void serve_write(const struct site *site);
void serve_site(const struct site *site);
void serve_dispatch(void);
void serve_checkpoint(void);

#endif
#endif
