// SPDX-License-Identifier: GPL-2.0
/* Gathers and scatters, on the vector and mask registers as XSAVE has stored them. */
#include <cpuid.h>

#include "copy/engine/emulate.h"
#include "copy/engine/progress.h"
#include "copy/engine/mmu.h"

#define XSAVE_HEADER 512
#define VECTOR_BYTES 64
/* Added to site->mask for k1 to k7. The masks of AVX2 are vector registers. */
#define MASK_REGISTER 32

/* The components of XSAVE, by their bits. */
enum {
	STATE_XMM = 1,
	STATE_YMM_HIGH = 2,
	STATE_MASKS = 5,
	STATE_ZMM_HIGH = 6,
	STATE_UPPER_ZMMS = 7,
	NR_STATES
};

static struct {
	unsigned int offset, bytes;
} states[NR_STATES] = { [STATE_XMM] = { 160, 256 } };

void vectors_init(void)
{
	unsigned int unused;

	for (int state = STATE_YMM_HIGH; state < NR_STATES; state++) {
		if (xsave_mask >> state & 1)
			__cpuid_count(0xd, state, states[state].bytes, states[state].offset, unused,
				      unused);
	}
}

/* A component that the header marks as unused is all zeros, whatever is stored for it. */
static u8 *state_data(int state)
{
	u8 *in_use = cpu.xsave + XSAVE_HEADER, *data = cpu.xsave + states[state].offset;

	if (!(*in_use >> state & 1))
		memset(data, 0, states[state].bytes);
	*in_use |= 1 << state;
	return data;
}

/* Copies vector register @number to @bytes, or with @set from them. */
static void transfer(size_t number, u8 *bytes, bool set)
{
	static const struct part {
		int state;
		size_t at, bytes;
	} low[] = { { STATE_XMM, 0, 16 },
		    { STATE_YMM_HIGH, 16, 16 },
		    { STATE_ZMM_HIGH, 32, 32 },
		    {} },
	  upper[] = { { STATE_UPPER_ZMMS, 0, VECTOR_BYTES }, {} };

	for (const struct part *part = number < 16 ? low : upper; part->bytes; part++) {
		u8 *stored;

		if (!(xsave_mask >> part->state & 1))
			continue;
		stored = state_data(part->state) + number % 16 * part->bytes;
		memcpy(set ? stored : bytes + part->at, set ? bytes + part->at : stored,
		       part->bytes);
	}
}

void describe_gather(struct site *site, const struct instruction *instruction,
		     const ZydisDecodedOperand *memory)
{
	const ZydisDecodedInstruction *info = &instruction->info;
	bool evex = info->encoding == ZYDIS_INSTRUCTION_ENCODING_EVEX;
	const ZydisDecodedOperand *operands = instruction->operands;
	const ZydisDecodedOperand *last = &operands[info->operand_count_visible - 1];

	site->operation = memory == operands; /* a scatter */
	site->bytes = (evex ? info->raw.evex.W : info->raw.vex.W) ? 8 : 4;
	site->index_bytes = info->opcode & 1 ? 8 : 4;
	site->lanes = info->avx.vector_length / 8 / ktlb_max(site->bytes, site->index_bytes);
	site->base = gpr_number(memory->mem.base);
	site->index = ZydisRegisterGetId(memory->mem.index);
	site->scale = memory->mem.scale;
	site->displacement = (int32_t)memory->mem.disp.value;
	site->data = ZydisRegisterGetId((site->operation ? last : operands)->reg.value);
	site->mask = evex ? MASK_REGISTER + ZydisRegisterGetId(info->avx.mask.reg) :
			    ZydisRegisterGetId(last->reg.value);
}

/* Returns a bit for each lane, and clears the register, as the instruction does. */
static u64 take_mask(const struct site *site)
{
	u8 vector[VECTOR_BYTES] = { 0 };
	u64 lanes = 0;

	if (site->mask >= MASK_REGISTER) {
		u8 *stored = state_data(STATE_MASKS) + (site->mask - MASK_REGISTER) * sizeof(lanes);

		memcpy(&lanes, stored, sizeof(lanes));
		memset(stored, 0, sizeof(lanes));
		return lanes;
	}
	transfer(site->mask, vector, false);
	for (size_t lane = 0; lane < site->lanes; lane++)
		lanes |= (u64)(vector[(lane + 1) * site->bytes - 1] >> 7) << lane;
	memset(vector, 0, sizeof(vector));
	transfer(site->mask, vector, true);
	return lanes;
}

void emulate_gather(const struct site *site)
{
	union {
		u8 bytes[VECTOR_BYTES];
		int32_t narrow[VECTOR_BYTES / 4];
		s64 wide[VECTOR_BYTES / 8];
	} indexes = { 0 };
	u64 base = site->displacement + (site->base == NO_REGISTER ? 0 : cpu.gpr[site->base]), mask;
	size_t used = (size_t)site->lanes * site->bytes;
	bool scatters = site->operation;
	u8 data[VECTOR_BYTES] = { 0 };

	if (!(xsave_mask >> (site->mask >= MASK_REGISTER ? STATE_MASKS : STATE_YMM_HIGH) & 1))
		end_segment(END_FAULT);
	transfer(site->index, indexes.bytes, false);
	transfer(site->data, data, false);
	mask = take_mask(site);
	for (size_t lane = 0; lane < site->lanes; lane++) {
		u64 index = site->index_bytes == 8 ? indexes.wide[lane] : indexes.narrow[lane];
		u8 *element = data + lane * site->bytes, *place;

		if (!(mask >> lane & 1))
			continue;
		place = mmu_access(site, base + index * site->scale, site->bytes, scatters);
		memcpy(scatters ? place : element, scatters ? element : place, site->bytes);
		count_accesses(1);
	}
	if (scatters)
		return;
	memset(data + used, 0, sizeof(data) - used);
	transfer(site->data, data, true);
}
