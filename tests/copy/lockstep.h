/* SPDX-License-Identifier: GPL-2.0 */
/* Holds the engine to the CPU: both start from one state, and the CPU goes by single steps. */
#ifndef KTLB_TESTS_LOCKSTEP_H
#define KTLB_TESTS_LOCKSTEP_H

#include <Zydis/Zydis.h>

#include "copy/pauser/child.h"

#define MAX_ACCESSES (1 << 17)

/* A stopped child of ours, under ptrace. */
struct target {
	pid_t pid;
	int dir, mem;
};

struct run {
	struct registers registers; /* at the end */
	u64 instructions, accesses;
	size_t nr_logged;
	struct logged_access log[MAX_ACCESSES];
	int signal; /* of the last step */
	bool faulted;
	/* Only for the CPU's run. */
	bool unrepeatable; /* it read the time, or some such */
	bool lenient;	   /* its fault is one that the engine does not promise to see */
};

_Noreturn void die(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* lockstep_cpu.c: runs @instructions, or up to a fault. */
void step_target(const struct target *target, u64 instructions, struct run *run);
bool decode(const u8 *bytes, size_t nr, ZydisDecodedInstruction *info,
	    ZydisDecodedOperand *operands);
/* The bytes of XSAVE component @state, from 2 on; NULL if they are all zero. */
const u8 *xsave_state(const struct registers *registers, int state, unsigned int *bytes);

/* lockstep_random.c: a target that waits, and the giving of random code and data to it. */
pid_t start_puppet(void);
/* Returns the code as text, for a message. */
const char *make_random_case(const struct target *target, u64 seed);
/* Decodes what becomes of memory operands. Returns how many of the cases were of AVX-512. */
u64 check_encodings(u64 cases);

#endif
