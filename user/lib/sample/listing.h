/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The instructions around a sampled one: where they start, which of them are jumped to, and what
 * each does. x86/ and arm64/ each have the three functions below.
 */
#ifndef KTLB_SAMPLE_LISTING_H
#define KTLB_SAMPLE_LISTING_H

#ifdef __aarch64__
#include <capstone/capstone.h>
#else
#include <Zydis/Zydis.h>
#endif

#include "sample/decode.h"

/* Instructions retire in groups, so the slow one may lie a few back. */
#define LOOK_BACK 3

/* Places in the code are offsets from @start. */
struct listing {
	const u8 *code;
	size_t size, sampled;
	u64 start;

	/* The instructions that must have run just before the sampled one, nearest first. */
	size_t before[LOOK_BACK], nr_before;
	u8 jumps_to[CODE_BEHIND + CODE_AHEAD]; /* how many nearby jumps and calls go there */

#ifdef __aarch64__
	csh decoder;
	cs_insn *instruction; /* room for one */
#else
	ZydisDecoder decoder;
	u8 lengths[CODE_BEHIND]; /* 0 until that place has been decoded */
#endif
};

/* What one instruction does. */
struct step {
	struct recipe recipe;
	u64 branch; /* where a conditional branch goes, or 0 */
	u32 writes; /* a mask of registers */
	u8 length;
	bool repeats; /* a string instruction, which is interrupted part-way */
	bool leaves;  /* control does not come from it to the next */
};

static inline u32 register_bit(int number)
{
	return number < 0 ? 0 : 1U << number;
}

/* Set the first four fields and zero the rest. If this fails, there is nothing to destroy. */
bool listing_init(struct listing *listing);
/* What cannot be decoded counts as an instruction that leaves. */
struct step listing_step(const struct listing *listing, size_t at);
void listing_destroy(struct listing *listing);

#endif
