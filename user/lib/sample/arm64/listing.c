// SPDX-License-Identifier: GPL-2.0
/*
 * What A64 instructions do, through Capstone. Its own lists of the registers that an instruction
 * writes have gaps, so those are taken from the operands here, erring towards too many.
 */
#include "sample/listing.h"

#define LENGTH 4
#define SP_NUMBER 31

static int register_number(unsigned int reg)
{
	if (reg >= ARM64_REG_X0 && reg <= ARM64_REG_X28)
		return (int)(reg - ARM64_REG_X0);
	if (reg >= ARM64_REG_W0 && reg <= ARM64_REG_W30)
		return (int)(reg - ARM64_REG_W0);
	if (reg == ARM64_REG_X29 || reg == ARM64_REG_X30)
		return reg == ARM64_REG_X29 ? 29 : 30;
	return reg == ARM64_REG_SP || reg == ARM64_REG_WSP ? SP_NUMBER : NO_REGISTER;
}

static u32 operand_bit(const cs_arm64_op *op)
{
	return op->type == ARM64_OP_REG ? register_bit(register_number(op->reg)) : 0;
}

/* Whether the mnemonic starts with one of @prefixes, each of which ends in a space. */
static bool is_among(const cs_insn *instruction, const char *prefixes)
{
	for (size_t length; *prefixes; prefixes += length + 1) {
		length = strcspn(prefixes, " ");
		if (!strncmp(instruction->mnemonic, prefixes, length))
			return true;
	}
	return false;
}

static const cs_insn *decode_at(const struct listing *listing, size_t at)
{
	const u8 *code = listing->code + at;
	uint64_t ip = listing->start + at;
	size_t size = listing->size - at;

	return cs_disasm_iter(listing->decoder, &code, &size, &ip, listing->instruction) ?
		       listing->instruction :
		       NULL;
}

static bool is_conditional_branch(const cs_insn *instruction)
{
	return is_among(instruction, "b. bc. cbz cbnz tbz tbnz ");
}

/* Where a direct branch or call goes, or 0. */
static u64 target_of(const cs_insn *instruction)
{
	const cs_arm64 *detail = &instruction->detail->arm64;

	if (instruction->id != ARM64_INS_B && instruction->id != ARM64_INS_BL &&
	    !is_conditional_branch(instruction))
		return 0;
	return detail->op_count ? detail->operands[detail->op_count - 1].imm : 0;
}

static struct recipe operand_recipe(const cs_arm64_op *op)
{
	int base = register_number(op->mem.base), index = register_number(op->mem.index);

	/* A sample has no vector registers, from which SVE can take addresses. */
	return (struct recipe){
		.valid = base != NO_REGISTER && (index != NO_REGISTER || !op->mem.index),
		.wraps = op->ext == ARM64_EXT_UXTW || op->ext == ARM64_EXT_SXTW,
		.signed_index = op->ext == ARM64_EXT_SXTW,
		.base = (signed char)base,
		.index = (signed char)index,
		.scale = 1 << op->shift.value,
		.displacement = op->mem.disp,
	};
}

/* The registers that are loaded or stored come before @memory, and a post-index comes after it. */
static void take_access(struct step *step, const cs_insn *instruction, const cs_arm64_op *memory)
{
	const cs_arm64 *detail = &instruction->detail->arm64;
	bool only_reads = is_among(instruction, "st prf ") && !is_among(instruction, "stx stlx ");

	step->recipe = operand_recipe(memory);
	for (const cs_arm64_op *op = detail->operands; !only_reads && op < memory; op++)
		step->writes |= operand_bit(op);
	/* An immediate moves the base by a few bytes, which seldom changes its page. */
	if (memory + 1 < detail->operands + detail->op_count && memory[1].type == ARM64_OP_REG)
		step->writes |= register_bit(step->recipe.base);
}

struct step listing_step(const struct listing *listing, size_t at)
{
	const cs_insn *instruction = decode_at(listing, at);
	struct step step = { .length = LENGTH, .leaves = true };
	const cs_arm64_op *operands;
	size_t nr;

	if (!instruction)
		return step;
	if (is_conditional_branch(instruction))
		return (struct step){ .length = LENGTH, .branch = target_of(instruction) };
	if (instruction->id == ARM64_INS_B || is_among(instruction, "bl br ret svc hlt udf "))
		return step;
	step.leaves = false;
	operands = instruction->detail->arm64.operands;
	nr = instruction->detail->arm64.op_count;
	for (const cs_arm64_op *op = operands; op < operands + nr; op++) {
		if (op->type == ARM64_OP_MEM) {
			take_access(&step, instruction, op);
			return step;
		}
	}
	/* memset() clears whole cache lines with this. */
	if (instruction->id == ARM64_INS_DC && nr && operand_bit(&operands[nr - 1]))
		step.recipe = (struct recipe){
			.valid = true,
			.base = (signed char)register_number(operands[nr - 1].reg),
			.index = NO_REGISTER,
		};
	else if (nr && !is_among(instruction, "cmp cmn ccm tst "))
		step.writes = operand_bit(operands);
	return step;
}

bool listing_init(struct listing *listing)
{
	if (listing->sampled % LENGTH ||
	    cs_open(CS_ARCH_ARM64, CS_MODE_LITTLE_ENDIAN, &listing->decoder) != CS_ERR_OK)
		return false;
	cs_option(listing->decoder, CS_OPT_DETAIL, CS_OPT_ON);
	listing->instruction = cs_malloc(listing->decoder);
	if (!listing->instruction) {
		cs_close(&listing->decoder);
		return false;
	}
	for (size_t at = 0; at + LENGTH <= listing->size; at += LENGTH) {
		const cs_insn *instruction = decode_at(listing, at);
		u64 target = (instruction ? target_of(instruction) : 0) - listing->start;

		if (target < listing->size)
			listing->jumps_to[target]++;
	}
	/* What comes before the target of a jump may not have run. */
	for (size_t at = listing->sampled;
	     at && !listing->jumps_to[at] && listing->nr_before < LOOK_BACK; at -= LENGTH)
		listing->before[listing->nr_before++] = at - LENGTH;
	return true;
}

void listing_destroy(struct listing *listing)
{
	cs_free(listing->instruction, 1);
	cs_close(&listing->decoder);
}

u64 recipe_address(const struct recipe *recipe, const u64 *registers)
{
	u64 index = recipe->index == NO_REGISTER ? 0 : registers[recipe->index];

	if (recipe->wraps)
		index = recipe->signed_index ? (u64)(int32_t)index : (u32)index;
	/* The MMU ignores the top byte, in which a pointer may have a tag. */
	return (registers[recipe->base] + index * recipe->scale + recipe->displacement) << 8 >> 8;
}
