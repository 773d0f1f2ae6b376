/* SPDX-License-Identifier: GPL-2.0 */
/* The few instructions that translations are made of. None of them changes a flag. */
#ifndef KTLB_COPY_EMIT_H
#define KTLB_COPY_EMIT_H

#include "copy/engine/decode.h"

struct emitter {
	u8 *at;
	struct site *site; /* the next free one */
};

/* Returns false if Zydis cannot encode them. */
bool emit_init(void);

void emit_bytes(struct emitter *out, const u8 *bytes, size_t nr);
/* Registers are given by number, and a variable is one of the engine's own. */
void emit_load(struct emitter *out, u8 reg, const u64 *variable);
void emit_store(struct emitter *out, u64 *variable, u8 reg);
void emit_store_32(struct emitter *out, void *variable, u32 value);
void emit_move(struct emitter *out, u8 to, u8 from);
void emit_constant(struct emitter *out, u8 reg, u64 value);
/* mov rsi, [rsi] and mov [rsi], rdi */
void emit_read_at_rsi(struct emitter *out);
void emit_write_rdi_at_rsi(struct emitter *out);
/* lea rsi, [rsi + rdi] */
void emit_add_rdi_to_rsi(struct emitter *out);
/* lea rcx, [rcx + value]. Returns where the value is, so that it can be set later. */
u8 *emit_add_to_rcx(struct emitter *out, u32 value);
/* Jumps to @routine if cl is 0. Changes rcx. */
void emit_jump_if_cl_is_zero(struct emitter *out, routine *to);
/* Sets rsi to the offset that @memory names, which is not relative to rip. */
void emit_offset(struct emitter *out, const ZydisDecodedOperandMem *memory, u8 address_bits);

void emit_call(struct emitter *out, routine *to);
/* A call that @to can tell the site of. Returns the site, which has only its ip. */
struct site *emit_site_call(struct emitter *out, routine *to, u64 ip);
void emit_jump_through(struct emitter *out, const void *const *variable);
/* The conditional branch, changed to skip the next bytes. Returns where to put their number. */
u8 *emit_condition(struct emitter *out, const struct instruction *branch);
/* The instruction, with [@reg] as its memory operand. @reg is rbx, rsi or rdi. */
void emit_redirected(struct emitter *out, const struct instruction *instruction, u8 reg);

#endif
