// SPDX-License-Identifier: GPL-2.0
/*
 * Translation takes place while a target is paused, and Zydis's encoder is slow for that. So most
 * instructions are encoded once, as templates, and then copied with their last bytes filled in.
 */
#include "copy/engine/emit.h"

#define REGISTER(name) ZYDIS_REGISTER_##name
/* Large enough to get the encoder's 32-bit forms. */
#define WIDE 0x11223344

struct template
{
	u8 bytes[ZYDIS_MAX_INSTRUCTION_LENGTH];
	ZyanUSize length;
};

static struct {
	struct template load[NR_GPRS], store[NR_GPRS], constant[NR_GPRS], move[NR_GPRS][NR_GPRS];
	struct template store_32, read_at_rsi, write_at_rsi, add_rdi, add_to_rcx, widen_cl;
	struct template jump_if_zero, short_jump, jump, jump_through, call, site;
} templates;

static bool encoder_failed;

static ZydisEncoderOperand named(ZydisRegister name)
{
	return (ZydisEncoderOperand){ ZYDIS_OPERAND_TYPE_REGISTER, .reg.value = name };
}

static ZydisEncoderOperand gpr(u8 number)
{
	return named(REGISTER(RAX) + number);
}

static ZydisEncoderOperand memory_at(ZydisRegister base, s64 displacement, u16 bytes)
{
	return (ZydisEncoderOperand){
		ZYDIS_OPERAND_TYPE_MEMORY,
		.mem = { .base = base, .displacement = displacement, .size = bytes },
	};
}

static ZydisEncoderOperand number(s64 value)
{
	return (ZydisEncoderOperand){ ZYDIS_OPERAND_TYPE_IMMEDIATE, .imm.s = value };
}

static const ZydisEncoderOperand nothing;

static struct template encode(ZydisMnemonic mnemonic, ZydisEncoderOperand first,
			      ZydisEncoderOperand second)
{
	const ZydisEncoderRequest request = {
		.machine_mode = ZYDIS_MACHINE_MODE_LONG_64,
		.mnemonic = mnemonic,
		.operand_count = second.type ? 2 : 1,
		.operands = { first, second },
	};
	struct template template = { .length = sizeof(template.bytes) };

	if (!ZYAN_SUCCESS(
		    ZydisEncoderEncodeInstruction(&request, template.bytes, &template.length))) {
		encoder_failed = true;
		return (struct template){ { 0x0f, 0x0b }, 2 }; /* ud2 */
	}
	return template;
}

#define ENCODE(mnemonic, first, second) encode(ZYDIS_MNEMONIC_##mnemonic, first, second)

bool emit_init(void)
{
	const ZydisEncoderOperand variable = memory_at(REGISTER(RIP), WIDE, 8);
	ZydisEncoderOperand sum = memory_at(REGISTER(RSI), 0, 8);

	for (int reg = 0; reg < NR_GPRS; reg++) {
		templates.load[reg] = ENCODE(MOV, gpr(reg), variable);
		templates.store[reg] = ENCODE(MOV, variable, gpr(reg));
		templates.constant[reg] = ENCODE(MOV, gpr(reg), number((s64)WIDE << 32));
		for (int from = 0; from < NR_GPRS; from++)
			templates.move[reg][from] = ENCODE(MOV, gpr(reg), gpr(from));
	}
	templates.store_32 = ENCODE(MOV, memory_at(REGISTER(RIP), WIDE, 4), number(WIDE));
	templates.read_at_rsi = ENCODE(MOV, gpr(RSI), memory_at(REGISTER(RSI), 0, 8));
	templates.write_at_rsi = ENCODE(MOV, memory_at(REGISTER(RSI), 0, 8), gpr(RDI));
	sum.mem.index = REGISTER(RDI);
	sum.mem.scale = 1;
	templates.add_rdi = ENCODE(LEA, gpr(RSI), sum);
	templates.add_to_rcx = ENCODE(LEA, gpr(RCX), memory_at(REGISTER(RCX), WIDE, 8));
	templates.widen_cl = ENCODE(MOVZX, named(REGISTER(ECX)), named(REGISTER(CL)));
	templates.jump = ENCODE(JMP, number(WIDE), nothing);
	templates.short_jump = ENCODE(JMP, number((s64)templates.jump.length), nothing);
	templates.jump_if_zero = ENCODE(JRCXZ, number((s64)templates.short_jump.length), nothing);
	templates.jump_through = ENCODE(JMP, variable, nothing);
	templates.call = ENCODE(CALL, number(WIDE), nothing);
	/* nop dword [rax + rax + index], the 8-byte form: runtime.S finds the index 4 bytes in. */
	templates.site = (struct template){ { 0x0f, 0x1f, 0x84, 0x00 }, 8 };
	return !encoder_failed;
}

void emit_bytes(struct emitter *out, const u8 *bytes, size_t nr)
{
	memcpy(out->at, bytes, nr);
	out->at += nr;
}

static void put(struct emitter *out, const struct template *template)
{
	memcpy(out->at, template->bytes, sizeof(template->bytes));
	out->at += template->length;
}

/* The last @bytes of the template become the low bytes of @value. */
static void put_with(struct emitter *out, const struct template *template, u64 value, size_t bytes)
{
	put(out, template);
	memcpy(out->at - bytes, &value, bytes);
}

/* The template ends in a distance from the next instruction. */
static void put_reaching(struct emitter *out, const struct template *template, const void *to)
{
	put_with(out, template, (const u8 *)to - (out->at + template->length), 4);
}

void emit_load(struct emitter *out, u8 reg, const u64 *variable)
{
	put_reaching(out, &templates.load[reg], variable);
}

void emit_store(struct emitter *out, u64 *variable, u8 reg)
{
	put_reaching(out, &templates.store[reg], variable);
}

void emit_store_32(struct emitter *out, void *variable, u32 value)
{
	u32 distance = (u8 *)variable - (out->at + templates.store_32.length);

	put_with(out, &templates.store_32, (u64)value << 32 | distance, 8);
}

void emit_move(struct emitter *out, u8 to, u8 from)
{
	put(out, &templates.move[to][from]);
}

void emit_constant(struct emitter *out, u8 reg, u64 value)
{
	put_with(out, &templates.constant[reg], value, 8);
}

void emit_read_at_rsi(struct emitter *out)
{
	put(out, &templates.read_at_rsi);
}

void emit_write_rdi_at_rsi(struct emitter *out)
{
	put(out, &templates.write_at_rsi);
}

void emit_add_rdi_to_rsi(struct emitter *out)
{
	put(out, &templates.add_rdi);
}

u8 *emit_add_to_rcx(struct emitter *out, u32 value)
{
	put_with(out, &templates.add_to_rcx, value, 4);
	return out->at - 4;
}

/* jrcxz is the one test that needs no flag, and it has no opposite. */
void emit_jump_if_cl_is_zero(struct emitter *out, routine *to)
{
	put(out, &templates.widen_cl);
	put(out, &templates.jump_if_zero);
	put(out, &templates.short_jump);
	put_reaching(out, &templates.jump, to);
}

void emit_offset(struct emitter *out, const ZydisDecodedOperandMem *memory, u8 address_bits)
{
	static struct template bases[NR_GPRS];
	ZydisEncoderOperand operand = memory_at(memory->base, memory->disp.value, address_bits / 8);
	struct template lea;

	if (!memory->base && !memory->index) {
		emit_constant(out, RSI,
			      address_bits == 32 ? (u32)memory->disp.value :
						   (u64)memory->disp.value);
		return;
	}
	/* Most operands are a base and a displacement. */
	if (!memory->index && address_bits == 64) {
		struct template *base = &bases[gpr_number(memory->base)];

		if (!base->length)
			*base = ENCODE(LEA, gpr(RSI), memory_at(memory->base, WIDE, 8));
		put_with(out, base, memory->disp.value, 4);
		return;
	}
	operand.mem.index = memory->index;
	operand.mem.scale = memory->index ? memory->scale : 0;
	lea = ENCODE(LEA, gpr(RSI), operand);
	put(out, &lea);
}

void emit_call(struct emitter *out, routine *to)
{
	put_reaching(out, &templates.call, to);
}

struct site *emit_site_call(struct emitter *out, routine *to, u64 ip)
{
	emit_call(out, to);
	put_with(out, &templates.site, out->site - sites, 4);
	*out->site = (struct site){ ip };
	return out->site++;
}

void emit_jump_through(struct emitter *out, const void *const *variable)
{
	put_reaching(out, &templates.jump_through, variable);
}

u8 *emit_condition(struct emitter *out, const struct instruction *branch)
{
	const ZydisDecodedInstruction *info = &branch->info;

	emit_bytes(out, branch->bytes, info->raw.prefix_count);
	/* The near jcc 0x0f 0x8N is the short one 0x7N. loop and jrcxz have only short forms. */
	*out->at++ = info->opcode_map == ZYDIS_OPCODE_MAP_0F ? info->opcode - 0x10 : info->opcode;
	return out->at++;
}

/* ---- Changing a memory operand. All else stays as it was encoded, whatever the extension. ---- */

#define REX_X_AND_B 0x03
#define VEX_NOT_X_AND_NOT_B 0x60 /* in the second byte of EVEX and of the three-byte VEX */

/* The address is whole and the copy has one thread, so segments, address size and lock go. */
static void emit_prefixes(struct emitter *out, const struct instruction *instruction)
{
	size_t nr = instruction->info.raw.prefix_count;

	for (size_t i = 0; i < nr; i++) {
		u8 prefix = instruction->bytes[i];

		if (prefix == 0x66 || prefix == 0xf2 || prefix == 0xf3)
			*out->at++ = prefix;
		else if (prefix >> 4 == 4 && i == nr - 1) /* REX counts only if it comes last */
			*out->at++ = prefix & ~REX_X_AND_B;
	}
}

void emit_redirected(struct emitter *out, const struct instruction *instruction, u8 reg)
{
	const ZydisDecodedInstruction *info = &instruction->info;
	size_t prefixes = info->raw.prefix_count, modrm = info->raw.modrm.offset;
	size_t rest =
		modrm + 1 + !!(info->attributes & ZYDIS_ATTRIB_HAS_SIB) + info->raw.disp.size / 8;
	u8 *opcode;

	emit_prefixes(out, instruction);
	/* The four moves between rax and an absolute address become their ModRM forms. */
	if (!(info->attributes & ZYDIS_ATTRIB_HAS_MODRM)) {
		*out->at++ = ((const u8[]){ 0x8a, 0x8b, 0x88, 0x89 })[info->opcode & 3];
		if (info->attributes & ZYDIS_ATTRIB_HAS_REX)
			out->at[-2] &= ~0x04; /* REX.R meant nothing, and would now name r8 */
		*out->at++ = reg;
		return;
	}
	opcode = out->at;
	emit_bytes(out, instruction->bytes + prefixes, modrm - prefixes);
	if (info->encoding != ZYDIS_INSTRUCTION_ENCODING_LEGACY && *opcode != 0xc5)
		opcode[1] |= VEX_NOT_X_AND_NOT_B;
	*out->at++ = (instruction->bytes[modrm] & 0x38) | reg;
	emit_bytes(out, instruction->bytes + rest, info->length - rest);
}
