/* SPDX-License-Identifier: GPL-2.0 */
/* From a timer sample's registers to the address that the program was accessing. */
#ifndef KTLB_SAMPLE_DECODE_H
#define KTLB_SAMPLE_DECODE_H

#include "util/util.h"

/* rax, rcx, rdx, rbx, rsp, rbp, rsi, rdi, r8 to r15: the order of their encoding. */
#define NR_REGISTERS 16
#define NO_REGISTER (-1)
/* The code that is wanted from the sampled instruction on. */
#define CODE_AHEAD 128

/* base + index * scale + displacement, in the registers of the sample. */
struct recipe {
	bool valid, wraps; /* wraps: at 32 bits */
	signed char base, index;
	u8 scale;
	s64 displacement;
};

/*
 * @code has @size bytes from @start, an instruction boundary at or before @ip.
 * A timer interrupt lands after the slow load, so the instruction before @ip comes first.
 */
struct recipe decode_recipe(const u8 *code, size_t size, u64 start, u64 ip);
u64 recipe_address(const struct recipe *recipe, const u64 *registers);

#endif
