/* SPDX-License-Identifier: GPL-2.0 */
/* Reading and decoding the copy's instructions. */
#ifndef KTLB_COPY_DECODE_H
#define KTLB_COPY_DECODE_H

#include <Zydis/Zydis.h>

#include "copy/engine/runtime.h"

#define MAX_BLOCK_BYTES ((MAX_BLOCK_INSTRUCTIONS + 1) * ZYDIS_MAX_INSTRUCTION_LENGTH)

struct instruction {
	u64 ip;
	const u8 *bytes;
	ZydisDecodedInstruction info;
	ZydisDecodedOperand operands[ZYDIS_MAX_OPERAND_COUNT];
};

/* Reads one block. */
struct code_reader {
	u64 address;
	u8 *bytes;	      /* gets what is read; it has room for MAX_BLOCK_BYTES */
	size_t read, decoded; /* bytes */
	bool stable;	      /* all that was read came from stable pages */
};

enum decoded {
	DECODED,
	DECODED_UNKNOWN, /* invalid, or newer than Zydis */
	DECODED_NO_CODE, /* the page is missing or not executable */
};

void decode_init(void);
/* Always sets instruction->ip. */
enum decoded decode_next(struct code_reader *reader, struct instruction *instruction);

/* The number of the general register that @reg is part of, or NO_REGISTER. */
u8 gpr_number(ZydisRegister reg);
/* Whether general register @number is an operand. Registers that form an address are not. */
bool has_register_operand(const struct instruction *instruction, u8 number);

#endif
