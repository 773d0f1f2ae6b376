// SPDX-License-Identifier: GPL-2.0
#include "copy/engine/emulate.h"
#include "copy/engine/progress.h"
#include "copy/engine/mmu.h"
#include "copy/engine/rules.h"

#define FLAG_CARRY 0x1
#define FLAG_ZERO 0x40
#define FLAG_DIRECTION 0x400
#define STATUS_FLAGS 0x8d5

/* site->operation is the opcode, without its bit for the size. */
enum {
	MOVS = 0xa4,
	CMPS = 0xa6,
	STOS = 0xaa,
	LODS = 0xac,
	SCAS = 0xae,

	BT = 0xa2,
	BTS = 0xaa,
	BTR = 0xb2,
	BTC = 0xba,
};

enum {
	ONCE,
	WHILE_EQUAL, /* rep and repe */
	WHILE_UNEQUAL
};

static void describe_bit(struct site *site, const struct instruction *instruction,
			 const ZydisDecodedOperand *memory)
{
	site->base = gpr_number(memory->mem.base);
	site->index = gpr_number(memory->mem.index);
	site->scale = memory->mem.scale;
	site->displacement = (int32_t)memory->mem.disp.value;
	site->data = gpr_number(instruction->operands[1].reg.value);
	site->length = memory->mem.base == ZYDIS_REGISTER_RIP ? instruction->info.length : 0;
}

void emulate_describe(struct site *site, const struct instruction *instruction,
		      const ZydisDecodedOperand *memory)
{
	site->operation = instruction->info.opcode & ~1;
	site->bytes = instruction->info.operand_width / 8;
	if (site->kind == RULE_GATHER)
		describe_gather(site, instruction, memory);
	if (site->kind == RULE_BIT)
		describe_bit(site, instruction, memory);
	/* Zydis calls 0xf2 no prefix of movs, stos and lods, but CPUs take it for rep. */
	for (size_t i = 0; i < instruction->info.raw.prefix_count; i++) {
		if (instruction->bytes[i] == 0xf3 || instruction->bytes[i] == 0xf2)
			site->repeat = instruction->bytes[i] == 0xf3 ? WHILE_EQUAL : WHILE_UNEQUAL;
	}
}

static u64 load(const struct site *site, u64 address)
{
	u64 value = 0;

	memcpy(&value, mmu_access(site, address, site->bytes, false), site->bytes);
	count_accesses(1);
	return value;
}

static void store(const struct site *site, u64 address, u64 value)
{
	memcpy(mmu_access(site, address, site->bytes, true), &value, site->bytes);
	count_accesses(1);
}

/* ---- Strings ---- */

/* Sets the flags as cmp does. */
static void compare(u64 a, u64 b, size_t bytes)
{
	unsigned int shift = 64 - 8 * bytes;
	u64 x = a << shift, y = b << shift, difference = x - y;
	u64 parity = !__builtin_parity((u8)(a - b)), sign = difference >> 63;
	u64 overflow = ((x ^ y) & (x ^ difference)) >> 63, half_carry = (a ^ b ^ (a - b)) & 0x10;

	cpu.flags &= ~STATUS_FLAGS;
	cpu.flags |= (x < y ? FLAG_CARRY : 0) | parity << 2 | half_carry |
		     (x == y ? FLAG_ZERO : 0) | sign << 7 | overflow << 11;
}

static void step_string(const struct site *site)
{
	s64 step = cpu.flags & FLAG_DIRECTION ? -site->bytes : site->bytes;
	bool from_rsi =
		site->operation == MOVS || site->operation == CMPS || site->operation == LODS;
	u64 value = from_rsi ? load(site, cpu.gpr[RSI]) : cpu.gpr[RAX];

	if (site->operation == LODS)
		memcpy(&cpu.gpr[RAX], &value, site->bytes < 4 ? site->bytes : 8);
	else if (site->operation == CMPS || site->operation == SCAS)
		compare(value, load(site, cpu.gpr[RDI]), site->bytes);
	else
		store(site, cpu.gpr[RDI], value);
	cpu.gpr[RSI] += from_rsi ? step : 0;
	cpu.gpr[RDI] += site->operation == LODS ? 0 : step;
}

/* Does at once the steps of a rising rep movs or rep stos that stay in their pages. */
static u64 step_in_bulk(const struct site *site)
{
	bool moves = site->operation == MOVS;
	u64 from = cpu.gpr[RSI], to = cpu.gpr[RDI], room = PAGE_BYTES - to % PAGE_BYTES, nr, bytes;
	const u8 *source = NULL;
	u8 *place;

	if ((!moves && site->operation != STOS) || cpu.flags & FLAG_DIRECTION ||
	    channel->orders.log_all)
		return 0;
	/* A step may read what an earlier one wrote. */
	if (moves)
		room = ktlb_min(ktlb_min(room, PAGE_BYTES - from % PAGE_BYTES), to - from);
	nr = ktlb_min(cpu.gpr[RCX], room / site->bytes);
	bytes = nr * site->bytes;
	if (!nr)
		return 0;
	if (moves)
		source = mmu_access(site, from, bytes, false);
	place = mmu_access(site, to, bytes, true);
	if (moves)
		memmove(place, source, bytes);
	else if (site->bytes == 1)
		memset(place, (u8)cpu.gpr[RAX], bytes);
	for (size_t at = 0; !moves && site->bytes > 1 && at < bytes; at += site->bytes)
		memcpy(place + at, &cpu.gpr[RAX], site->bytes);
	cpu.gpr[RSI] += moves ? bytes : 0;
	cpu.gpr[RDI] += bytes;
	count_accesses(moves ? 2 * nr : nr);
	return nr;
}

void emulate_string(const struct site *site)
{
	bool compares = site->operation == CMPS || site->operation == SCAS;

	if (site->repeat == ONCE) {
		step_string(site);
		return;
	}
	while (cpu.gpr[RCX]) {
		u64 steps = step_in_bulk(site);

		if (!steps)
			step_string(site);
		cpu.gpr[RCX] -= steps ? steps : 1;
		if (compares && !(cpu.flags & FLAG_ZERO) == (site->repeat == WHILE_EQUAL))
			return;
		if (channel->stop)
			end_segment(END_ENOUGH);
	}
}

/* ---- Bits ---- */

void emulate_bit(const struct site *site)
{
	unsigned int unused_bits = 64 - 8 * site->bytes;
	s64 offset = (s64)(cpu.gpr[site->data] << unused_bits) >> unused_bits;
	u64 address = site->displacement + (site->length ? site->ip + site->length : 0);
	u8 *byte, bit = 1 << (offset & 7);

	address += site->base == NO_REGISTER ? 0 : cpu.gpr[site->base];
	address += site->index == NO_REGISTER ? 0 : cpu.gpr[site->index] * site->scale;
	/* The CPU accesses the whole word that holds the bit. */
	byte = mmu_access(site, address + (offset >> 3 & -site->bytes), site->bytes,
			  site->operation != BT);
	byte += offset >> 3 & (site->bytes - 1);
	cpu.flags = (cpu.flags & ~FLAG_CARRY) | (*byte & bit ? FLAG_CARRY : 0);
	if (site->operation == BTS)
		*byte |= bit;
	else if (site->operation == BTR)
		*byte &= ~bit;
	else if (site->operation == BTC)
		*byte ^= bit;
	count_accesses(1);
}
