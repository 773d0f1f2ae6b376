// SPDX-License-Identifier: GPL-2.0
/* What an x86-64 instruction does, through Zydis. */
#include "sample/x86/flow.h"

static int register_number(ZydisRegister reg)
{
	reg = ZydisRegisterGetLargestEnclosing(ZYDIS_MACHINE_MODE_LONG_64, reg);
	return reg >= ZYDIS_REGISTER_RAX && reg <= ZYDIS_REGISTER_R15 ?
		       (int)(reg - ZYDIS_REGISTER_RAX) :
		       NO_REGISTER;
}

static struct recipe operand_recipe(const ZydisDecodedInstruction *instruction,
				    const ZydisDecodedOperandMem *memory, u64 next_ip)
{
	/* A sample has neither the thread's segment base nor its vector registers. */
	return (struct recipe){
		.valid = memory->type == ZYDIS_MEMOP_TYPE_MEM &&
			 memory->segment != ZYDIS_REGISTER_FS &&
			 memory->segment != ZYDIS_REGISTER_GS,
		.wraps = instruction->address_width == 32,
		.base = (signed char)register_number(memory->base),
		.index = (signed char)register_number(memory->index),
		.scale = memory->scale,
		.displacement = memory->disp.value +
				(memory->base == ZYDIS_REGISTER_RIP ? (s64)next_ip : 0),
	};
}

struct step listing_step(const struct listing *listing, size_t at)
{
	u64 ip = listing->start + at;
	ZydisDecodedOperand operands[ZYDIS_MAX_OPERAND_COUNT];
	ZydisDecodedInstruction instruction;
	ZydisInstructionCategory category;
	struct step step = { .leaves = true };

	if (ZYAN_FAILED(ZydisDecoderDecodeFull(&listing->decoder, listing->code + at,
					       listing->size - at, &instruction, operands)))
		return step;
	category = instruction.meta.category;
	step.leaves = ends_flow(&instruction) || category == ZYDIS_CATEGORY_CALL ||
		      category == ZYDIS_CATEGORY_SYSCALL;
	step.repeats = category == ZYDIS_CATEGORY_STRINGOP;
	step.length = instruction.length;
	if (category == ZYDIS_CATEGORY_COND_BR)
		step.branch = ip + instruction.length + instruction.raw.imm[0].value.s;
	if (category == ZYDIS_CATEGORY_WIDENOP || category == ZYDIS_CATEGORY_NOP)
		return step;
	for (const ZydisDecodedOperand *op = operands; op < operands + instruction.operand_count;
	     op++) {
		if (op->type == ZYDIS_OPERAND_TYPE_MEMORY && !step.recipe.valid)
			step.recipe =
				operand_recipe(&instruction, &op->mem, ip + instruction.length);
		if (op->type == ZYDIS_OPERAND_TYPE_REGISTER &&
		    op->actions & ZYDIS_OPERAND_ACTION_MASK_WRITE)
			step.writes |= register_bit(register_number(op->reg.value));
	}
	/* These move their pointer by a few bytes, which seldom changes its page. */
	if (category == ZYDIS_CATEGORY_PUSH || category == ZYDIS_CATEGORY_POP)
		step.writes &= ~register_bit(register_number(ZYDIS_REGISTER_RSP));
	return step;
}

u64 recipe_address(const struct recipe *recipe, const u64 *registers)
{
	u64 address = recipe->displacement;

	if (recipe->base != NO_REGISTER)
		address += registers[recipe->base];
	if (recipe->index != NO_REGISTER)
		address += registers[recipe->index] * recipe->scale;
	return recipe->wraps ? (u32)address : address;
}
