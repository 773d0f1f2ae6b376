/* SPDX-License-Identifier: GPL-2.0 */
/* Which rule the translator follows for an instruction. */
#ifndef KTLB_COPY_RULES_H
#define KTLB_COPY_RULES_H

#include "copy/engine/decode.h"

enum rule_kind {
	/* These end the segment, and are not run. */
	RULE_NONE,
	RULE_SYSCALL,
	RULE_SPIN,
	RULE_FAULT,

	/* These end the block. */
	RULE_JUMP,
	RULE_BRANCH, /* conditional */
	RULE_CALL,
	RULE_RETURN,

	RULE_COPY,   /* runs as it is */
	RULE_SKIP,   /* a NOP or a hint to the caches that names memory */
	RULE_MEMORY, /* runs as it is, but for its one memory operand */
	RULE_PUSH,
	RULE_POP,
	RULE_LEAVE,

	/* These touch memory that no one operand covers, so they are done in C. */
	RULE_STRING,
	RULE_BIT,
	RULE_GATHER,
};

struct rule {
	enum rule_kind kind;
	const ZydisDecodedOperand *memory; /* the memory operand that is written out, or NULL */
};

struct rule rule_for(const struct instruction *instruction);

static inline bool rule_ends_segment(enum rule_kind kind)
{
	return kind <= RULE_FAULT;
}

static inline bool rule_ends_block(enum rule_kind kind)
{
	return kind <= RULE_RETURN;
}

/* Whether a mask decides which bytes of its memory operand the instruction touches. */
bool is_masked(const struct instruction *instruction);

#endif
