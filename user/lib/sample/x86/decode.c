// SPDX-License-Identifier: GPL-2.0
#include <Zydis/Zydis.h>

#include "sample/decode.h"

/* Instructions retire in groups, so the slow one may lie a few back. */
#define LOOK_BACK 3

struct step {
	struct recipe recipe;
	u64 branch; /* where a conditional branch goes, or 0 */
	u32 writes; /* a mask of registers */
	u8 length;
	bool repeats; /* a string instruction, which is interrupted part-way */
	bool leaves;  /* control does not come from it to the next */
};

static int register_number(ZydisRegister reg)
{
	reg = ZydisRegisterGetLargestEnclosing(ZYDIS_MACHINE_MODE_LONG_64, reg);
	return reg >= ZYDIS_REGISTER_RAX && reg <= ZYDIS_REGISTER_R15 ?
		       (int)(reg - ZYDIS_REGISTER_RAX) :
		       NO_REGISTER;
}

static u32 register_bit(int number)
{
	return number < 0 ? 0 : 1U << number;
}

static u32 recipe_reads(const struct recipe *recipe)
{
	return register_bit(recipe->base) | register_bit(recipe->index);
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

static struct step decode_step(const ZydisDecoder *decoder, const u8 *code, size_t size, u64 ip)
{
	ZydisDecodedOperand operands[ZYDIS_MAX_OPERAND_COUNT];
	ZydisDecodedInstruction instruction;
	ZydisInstructionCategory category;
	struct step step = { .leaves = true };

	if (ZYAN_FAILED(ZydisDecoderDecodeFull(decoder, code, size, &instruction, operands)))
		return step;
	category = instruction.meta.category;
	step.leaves = category == ZYDIS_CATEGORY_UNCOND_BR || category == ZYDIS_CATEGORY_RET ||
		      category == ZYDIS_CATEGORY_CALL || category == ZYDIS_CATEGORY_SYSCALL;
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

/* Fills @before, nearest first, with the offsets of the instructions that lead to @target. */
static size_t sweep(const ZydisDecoder *decoder, const u8 *code, size_t size, size_t target,
		    size_t *before)
{
	ZydisDecodedInstruction instruction;
	size_t offset = 0, nr = 0;

	while (offset < target &&
	       ZYAN_SUCCESS(ZydisDecoderDecodeInstruction(decoder, NULL, code + offset,
							  size - offset, &instruction))) {
		memmove(before + 1, before, (LOOK_BACK - 1) * sizeof(*before));
		before[0] = offset;
		offset += instruction.length;
		nr++;
	}
	return offset == target ? ktlb_min(nr, LOOK_BACK) : 0;
}

static struct recipe look_back(const ZydisDecoder *decoder, const u8 *code, size_t size, u64 start,
			       u64 ip)
{
	size_t before[LOOK_BACK] = { 0 }, target = ip - start, nr;
	struct step current = decode_step(decoder, code + target, size - target, ip);
	u32 written = 0;

	nr = current.repeats ? 0 : sweep(decoder, code, size, target, before);
	for (size_t i = 0; i < nr; i++) {
		struct step step =
			decode_step(decoder, code + before[i], size - before[i], start + before[i]);

		written |= step.writes;
		if (step.leaves)
			break;
		if (step.recipe.valid && !(recipe_reads(&step.recipe) & written))
			return step.recipe;
		if (step.recipe.valid || current.recipe.valid)
			break;
	}
	return current.recipe;
}

/* At the head of a short loop, the registers are those that its last access left. */
static struct recipe look_around_loop(const ZydisDecoder *decoder, const u8 *code, size_t size,
				      u64 start, u64 ip)
{
	struct recipe last = { 0 };

	for (size_t at = ip - start; at < size;) {
		struct step step = decode_step(decoder, code + at, size - at, start + at);

		if (step.leaves)
			break;
		if (step.branch == ip)
			return last;
		last = step.recipe.valid ? step.recipe : last;
		if (recipe_reads(&last) & step.writes)
			last.valid = false;
		at += step.length;
	}
	return (struct recipe){ 0 };
}

struct recipe decode_recipe(const u8 *code, size_t size, u64 start, u64 ip)
{
	ZydisDecoder decoder;
	struct recipe recipe;

	if (ip - start >= size)
		return (struct recipe){ 0 };
	ZydisDecoderInit(&decoder, ZYDIS_MACHINE_MODE_LONG_64, ZYDIS_STACK_WIDTH_64);
	recipe = look_back(&decoder, code, size, start, ip);
	return recipe.valid ? recipe : look_around_loop(&decoder, code, size, start, ip);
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
