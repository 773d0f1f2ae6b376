/* SPDX-License-Identifier: GPL-2.0 */
/* From a timer sample's registers to the address that the program was accessing. */
#ifndef KTLB_SAMPLE_DECODE_H
#define KTLB_SAMPLE_DECODE_H

#include "util/util.h"

#ifdef __aarch64__
/* x0 to x30, and sp. */
#define NR_REGISTERS 32
#else
/* rax, rcx, rdx, rbx, rsp, rbp, rsi, rdi, r8 to r15: the order of their encoding. */
#define NR_REGISTERS 16
#endif
#define NO_REGISTER (-1)
/* The bytes of code that are wanted before the sampled instruction, and from it on. */
#define CODE_BEHIND 192
#define CODE_AHEAD 320
/* A recipe comes from code this close to the instruction. The rest is only searched for jumps. */
#define CODE_NEAR 128

/* How to compute an address from a sample's registers: base + index * scale + displacement. */
struct recipe {
	bool valid;
	bool wraps; /* at 32 bits: on x86-64 the whole address does, and on arm64 the index */
	bool signed_index; /* an index that wraps is sign-extended */
	signed char base, index;
	u8 scale;
	s64 displacement;
};

/*
 * Finds an access that the thread had just made at @ip, or else was about to make. A timer
 * interrupt lands after a slow load, which is why the one just made comes first.
 * @code has @size bytes from address @start, which need not be the start of an instruction and
 * is at most CODE_BEHIND before @ip. The recipe is not valid if the code leaves any doubt.
 */
struct recipe decode_recipe(const u8 *code, size_t size, u64 start, u64 ip);
u64 recipe_address(const struct recipe *recipe, const u64 *registers);

#endif
