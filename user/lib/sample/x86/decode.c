// SPDX-License-Identifier: GPL-2.0
/* Which operand near a sampled instruction gives an address that the registers still hold. */
#include "sample/x86/listing.h"

/* What one instruction does. */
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

static struct step decode_step(const struct listing *listing, size_t at)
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

/* The access that was just made, if its registers are intact; else the one about to be made. */
static struct recipe look_back(const struct listing *listing)
{
	struct step current = decode_step(listing, listing->sampled);
	u32 written = 0;

	for (size_t i = 0; !current.repeats && i < listing->nr_before; i++) {
		struct step step = decode_step(listing, listing->before[i]);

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
static struct recipe look_around_loop(const struct listing *listing)
{
	size_t end = ktlb_min(listing->size, listing->sampled + CODE_NEAR);
	struct recipe last = { 0 };

	if (listing->jumps_to[listing->sampled] != 1)
		return last;
	for (size_t at = listing->sampled; at < end;) {
		struct step step = decode_step(listing, at);

		if (step.leaves)
			break;
		/* Some other path joins here, on which the last access is not made. */
		if (listing->jumps_to[at])
			last.valid = false;
		if (step.branch == listing->start + listing->sampled)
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
	struct listing listing;
	struct recipe recipe;

	if (ip - start >= size || ip - start > CODE_BEHIND)
		return (struct recipe){ 0 };
	listing_init(&listing, code, size, start, ip);
	recipe = look_back(&listing);
	return recipe.valid ? recipe : look_around_loop(&listing);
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
