// SPDX-License-Identifier: GPL-2.0
#include "copy/engine/mmu.h"
#include "copy/engine/rules.h"

/* Whether the instruction uses only general, x87, vector and mask registers, and the flags. */
static bool uses_kept_registers(const struct instruction *instruction)
{
	for (size_t i = 0; i < instruction->info.operand_count; i++) {
		if (instruction->operands[i].type != ZYDIS_OPERAND_TYPE_REGISTER)
			continue;
		switch (ZydisRegisterGetClass(instruction->operands[i].reg.value)) {
		case ZYDIS_REGCLASS_SEGMENT:
		case ZYDIS_REGCLASS_CONTROL:
		case ZYDIS_REGCLASS_DEBUG:
		case ZYDIS_REGCLASS_TMM:
		case ZYDIS_REGCLASS_IP:
			return false;
		default:
			break;
		}
	}
	return true;
}

/* What has no rule of its own runs as it is, if one ModRM operand covers all that it touches. */
static enum rule_kind ordinary_rule(const struct instruction *instruction,
				    const ZydisDecodedOperand *memory)
{
	const ZydisDecodedInstruction *info = &instruction->info;

	for (size_t i = 0; i < info->operand_count; i++) {
		if (instruction->operands[i].type == ZYDIS_OPERAND_TYPE_MEMORY &&
		    &instruction->operands[i] != memory)
			return RULE_NONE;
	}
	if (!uses_kept_registers(instruction))
		return RULE_NONE;
	if (!memory)
		return RULE_COPY;
	if (memory->mem.type == ZYDIS_MEMOP_TYPE_AGEN)
		return info->mnemonic == ZYDIS_MNEMONIC_LEA ? RULE_MEMORY : RULE_NONE;
	return memory->mem.type == ZYDIS_MEMOP_TYPE_MEM && memory->size &&
			       memory->size <= 8 * MAX_ACCESS_BYTES ?
		       RULE_MEMORY :
		       RULE_NONE;
}

/* The rules in C take whole 64-bit addresses, with no base of fs or gs. */
static enum rule_kind if_flat(const struct instruction *instruction, enum rule_kind kind)
{
	const ZydisInstructionAttributes segments =
		ZYDIS_ATTRIB_HAS_SEGMENT_FS | ZYDIS_ATTRIB_HAS_SEGMENT_GS;

	return instruction->info.address_width == 64 && !(instruction->info.attributes & segments) ?
		       kind :
		       RULE_NONE;
}

/*
 * Stack operations and near branches have rules in their 64-bit forms. With a prefix of 0x66 some
 * are 16 bits wide on AMD's CPUs and not on Intel's, unless REX.W overrides that.
 */
static enum rule_kind if_64_bit(const struct instruction *instruction, enum rule_kind kind)
{
	const ZydisDecodedInstruction *info = &instruction->info;
	const ZydisDecodedOperand *first = instruction->operands;

	if (info->operand_width != 64 || info->meta.branch_type == ZYDIS_BRANCH_TYPE_FAR ||
	    (memchr(instruction->bytes, 0x66, info->raw.prefix_count) && !info->raw.rex.W))
		return RULE_NONE;
	return info->operand_count_visible && first->type == ZYDIS_OPERAND_TYPE_REGISTER &&
			       gpr_number(first->reg.value) == NO_REGISTER ?
		       RULE_NONE :
		       kind;
}

static enum rule_kind rule_by_category(const struct instruction *instruction,
				       const ZydisDecodedOperand *memory)
{
	switch (instruction->info.meta.category) {
	case ZYDIS_CATEGORY_NOP:
	case ZYDIS_CATEGORY_WIDENOP:
	case ZYDIS_CATEGORY_PREFETCH:
	case ZYDIS_CATEGORY_PREFETCHWT1:
	case ZYDIS_CATEGORY_CLFLUSHOPT:
	case ZYDIS_CATEGORY_CLWB:
		return memory && instruction->info.encoding == ZYDIS_INSTRUCTION_ENCODING_LEGACY ?
			       RULE_SKIP :
			       ordinary_rule(instruction, memory);
	case ZYDIS_CATEGORY_COND_BR:
		return if_64_bit(instruction, RULE_BRANCH);
	case ZYDIS_CATEGORY_STRINGOP:
		return if_flat(instruction, RULE_STRING);
	/* They leave the thread, or use state that the engine does not keep. */
	case ZYDIS_CATEGORY_SYSTEM:
	case ZYDIS_CATEGORY_SYSCALL:
	case ZYDIS_CATEGORY_SYSRET:
	case ZYDIS_CATEGORY_INTERRUPT:
	case ZYDIS_CATEGORY_IO:
	case ZYDIS_CATEGORY_IOSTRINGOP:
	case ZYDIS_CATEGORY_VTX:
	case ZYDIS_CATEGORY_SGX:
	case ZYDIS_CATEGORY_UINTR:
	case ZYDIS_CATEGORY_WAITPKG:
	case ZYDIS_CATEGORY_RDWRFSGS:
	case ZYDIS_CATEGORY_PKU:
	case ZYDIS_CATEGORY_CET:
	case ZYDIS_CATEGORY_AMX_TILE:
	case ZYDIS_CATEGORY_TSX_LDTRK:
	case ZYDIS_CATEGORY_KEYLOCKER:
	case ZYDIS_CATEGORY_KEYLOCKER_WIDE:
	/* They touch memory beyond their operands. */
	case ZYDIS_CATEGORY_XSAVE:
	case ZYDIS_CATEGORY_XSAVEOPT:
	case ZYDIS_CATEGORY_CLZERO:
	case ZYDIS_CATEGORY_MOVDIR:
	case ZYDIS_CATEGORY_ENQCMD:
	case ZYDIS_CATEGORY_PADLOCK:
	case ZYDIS_CATEGORY_PT:
		return RULE_NONE;
	default:
		return ordinary_rule(instruction, memory);
	}
}

static enum rule_kind rule_by_mnemonic(const struct instruction *instruction,
				       const ZydisDecodedOperand *memory)
{
	switch (instruction->info.mnemonic) {
	case ZYDIS_MNEMONIC_SYSCALL:
		return RULE_SYSCALL;
	case ZYDIS_MNEMONIC_PAUSE:
		return RULE_SPIN;
	case ZYDIS_MNEMONIC_INT3:
	case ZYDIS_MNEMONIC_HLT:
	case ZYDIS_MNEMONIC_UD0:
	case ZYDIS_MNEMONIC_UD1:
	case ZYDIS_MNEMONIC_UD2:
		return RULE_FAULT;
	case ZYDIS_MNEMONIC_JMP:
		return if_64_bit(instruction, RULE_JUMP);
	case ZYDIS_MNEMONIC_CALL:
		return if_64_bit(instruction, RULE_CALL);
	case ZYDIS_MNEMONIC_RET:
		return if_64_bit(instruction, RULE_RETURN);
	case ZYDIS_MNEMONIC_PUSH:
		return if_64_bit(instruction, RULE_PUSH);
	case ZYDIS_MNEMONIC_POP:
		return if_64_bit(instruction, RULE_POP);
	case ZYDIS_MNEMONIC_LEAVE:
		return if_64_bit(instruction, RULE_LEAVE);
	case ZYDIS_MNEMONIC_CLFLUSH:
		return RULE_SKIP;
	case ZYDIS_MNEMONIC_RDTSC:
	case ZYDIS_MNEMONIC_RDTSCP:
	case ZYDIS_MNEMONIC_XGETBV:
		return RULE_COPY;
	/* Transactions, and waits for a write that the copy will never see. */
	case ZYDIS_MNEMONIC_XBEGIN:
	case ZYDIS_MNEMONIC_XEND:
	case ZYDIS_MNEMONIC_XABORT:
	case ZYDIS_MNEMONIC_MONITORX:
	case ZYDIS_MNEMONIC_MWAITX:
		return RULE_NONE;
	/* A bit offset in a register reaches any distance from the operand. */
	case ZYDIS_MNEMONIC_BT:
	case ZYDIS_MNEMONIC_BTS:
	case ZYDIS_MNEMONIC_BTR:
	case ZYDIS_MNEMONIC_BTC:
		if (memory && instruction->operands[1].type == ZYDIS_OPERAND_TYPE_REGISTER)
			return if_flat(instruction, RULE_BIT);
		return ordinary_rule(instruction, memory);
	default:
		return rule_by_category(instruction, memory);
	}
}

static enum rule_kind kind_of(const struct instruction *instruction,
			      const ZydisDecodedOperand *memory)
{
	const ZydisDecodedInstruction *info = &instruction->info;

	if (info->attributes & ZYDIS_ATTRIB_IS_PRIVILEGED ||
	    (info->encoding != ZYDIS_INSTRUCTION_ENCODING_LEGACY &&
	     info->encoding != ZYDIS_INSTRUCTION_ENCODING_VEX &&
	     info->encoding != ZYDIS_INSTRUCTION_ENCODING_EVEX))
		return RULE_NONE;
	/* Opcodes 0xc6 and 0xc7 are the prefetching gathers, which only the Xeon Phi had. */
	if (memory && memory->mem.type == ZYDIS_MEMOP_TYPE_VSIB)
		return info->opcode < 0xc6 ? if_flat(instruction, RULE_GATHER) : RULE_NONE;
	return rule_by_mnemonic(instruction, memory);
}

struct rule rule_for(const struct instruction *instruction)
{
	const ZydisDecodedOperand *memory = NULL;

	for (size_t i = 0; i < instruction->info.operand_count_visible; i++) {
		const ZydisDecodedOperand *operand = &instruction->operands[i];

		if (operand->type == ZYDIS_OPERAND_TYPE_MEMORY &&
		    operand->visibility == ZYDIS_OPERAND_VISIBILITY_EXPLICIT)
			memory = operand;
	}
	return (struct rule){ kind_of(instruction, memory), memory };
}

bool is_masked(const struct instruction *instruction)
{
	ZydisRegister mask = instruction->info.avx.mask.reg;

	switch (instruction->info.mnemonic) {
	case ZYDIS_MNEMONIC_VMASKMOVPS:
	case ZYDIS_MNEMONIC_VMASKMOVPD:
	case ZYDIS_MNEMONIC_VPMASKMOVD:
	case ZYDIS_MNEMONIC_VPMASKMOVQ:
		return true;
	default:
		return mask >= ZYDIS_REGISTER_K1 && mask <= ZYDIS_REGISTER_K7;
	}
}
