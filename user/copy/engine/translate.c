// SPDX-License-Identifier: GPL-2.0
/*
 * For example, "add [rax + 8], ecx" becomes
 *
 *	mov [spills], rsi
 *	lea rsi, [rax + 8]
 *	call write_4		; logs the access, and points rsi into the copy
 *	nop [site]
 *	add [rsi], ecx
 *	mov rsi, [spills]
 */
#include "copy/engine/blocks.h"
#include "copy/engine/emulate.h"
#include "copy/engine/rules.h"
#include "copy/engine/translate.h"

struct job {
	struct emitter *out;
	struct block *block;
	struct instruction instruction;
	struct rule rule;
};

static u64 next_ip(const struct job *job)
{
	return job->instruction.ip + job->instruction.info.length;
}

static u64 absolute(const struct job *job, const ZydisDecodedOperand *operand)
{
	ZyanU64 address = 0;

	ZydisCalcAbsoluteAddress(&job->instruction.info, operand, job->instruction.ip, &address);
	return address;
}

static void store_constant(struct emitter *out, u64 *variable, u64 value)
{
	emit_store_32(out, variable, value);
	emit_store_32(out, (u32 *)variable + 1, value >> 32);
}

/* ---- The copy's rsp, which is in the CPU's only for the instruction that names it ---- */

static u64 own_rsp;

static void borrow_rsp(struct emitter *out)
{
	emit_store(out, &own_rsp, RSP);
	emit_load(out, RSP, &cpu.gpr[RSP]);
}

static void return_rsp(struct emitter *out)
{
	emit_store(out, &cpu.gpr[RSP], RSP);
	emit_load(out, RSP, &own_rsp);
}

static void store_register(struct emitter *out, u64 *variable, u8 reg)
{
	if (reg == RSP)
		borrow_rsp(out);
	emit_store(out, variable, reg);
	if (reg == RSP)
		return_rsp(out);
}

static void load_register(struct emitter *out, u8 reg, const u64 *variable)
{
	if (reg == RSP)
		borrow_rsp(out);
	emit_load(out, reg, variable);
	if (reg == RSP)
		return_rsp(out);
}

/* ---- Memory operands ---- */

/* Spills rsi, and sets it to the copy's address of the memory operand. */
static void take_address(struct job *job)
{
	ZydisDecodedOperandMem memory = job->rule.memory->mem;
	u8 bits = job->instruction.info.address_width;
	struct emitter *out = job->out;

	emit_store(out, &spills[0], RSI);
	if (memory.base == ZYDIS_REGISTER_RIP || memory.base == ZYDIS_REGISTER_EIP) {
		emit_constant(out, RSI, absolute(job, job->rule.memory));
	} else if (gpr_number(memory.base) != RSP) {
		emit_offset(out, &memory, bits);
	} else if (gpr_number(memory.index) != RSI) {
		emit_load(out, RSI, &cpu.gpr[RSP]);
		memory.base += RSI - RSP;
		emit_offset(out, &memory, bits);
	} else {
		borrow_rsp(out);
		emit_offset(out, &memory, bits);
		return_rsp(out);
	}
	if (memory.type == ZYDIS_MEMOP_TYPE_AGEN ||
	    (memory.segment != ZYDIS_REGISTER_FS && memory.segment != ZYDIS_REGISTER_GS))
		return;
	emit_store(out, &spills[1], RDI);
	emit_load(out, RDI, memory.segment == ZYDIS_REGISTER_FS ? &cpu.fs_base : &cpu.gs_base);
	emit_add_rdi_to_rsi(out);
	emit_load(out, RDI, &spills[1]);
}

static struct site *call_for_access(struct job *job, routine *to, u16 bytes)
{
	struct site *site = emit_site_call(job->out, to, job->instruction.ip);

	site->bytes = bytes;
	job->block->accesses++;
	return site;
}

/* The same, but to the engine's address. */
static void take_place(struct job *job)
{
	const ZydisDecodedOperand *memory = job->rule.memory;
	bool write = memory->actions & ZYDIS_OPERAND_ACTION_MASK_WRITE;
	u16 bytes = (memory->size + 7) / 8;
	size_t size = 0;

	while (size + 1 < NR_ACCESS_SIZES && bytes > 1 << size)
		size++;
	take_address(job);
	call_for_access(job, (write ? call_write : call_read)[size], bytes)->masked =
		is_masked(&job->instruction);
}

static void translate_copy(struct job *job)
{
	bool names_rsp = has_register_operand(&job->instruction, RSP);

	if (names_rsp)
		borrow_rsp(job->out);
	emit_bytes(job->out, job->instruction.bytes, job->instruction.info.length);
	if (names_rsp)
		return_rsp(job->out);
}

static void translate_memory(struct job *job)
{
	const struct instruction *instruction = &job->instruction;
	const ZydisDecodedOperandMem *memory = &job->rule.memory->mem;
	bool names_rsp = has_register_operand(instruction, RSP);
	struct emitter *out = job->out;
	u8 reg = RSI;

	if (memory->type != ZYDIS_MEMOP_TYPE_AGEN) {
		take_place(job);
	} else if (gpr_number(memory->base) == RSP ||
		   instruction->info.attributes & ZYDIS_ATTRIB_IS_RELATIVE) {
		take_address(job);
	} else {
		translate_copy(job);
		return;
	}
	/* No instruction with a memory operand has all of rsi, rdi and rbx as operands too. */
	if (has_register_operand(instruction, RSI)) {
		reg = has_register_operand(instruction, RDI) ? RBX : RDI;
		emit_store(out, &spills[1], reg);
		emit_move(out, reg, RSI);
		emit_load(out, RSI, &spills[0]);
	}
	if (names_rsp)
		borrow_rsp(out);
	emit_redirected(out, instruction, reg);
	if (names_rsp)
		return_rsp(out);
	emit_load(out, reg, &spills[reg != RSI]);
}

/* ---- The stack ---- */

/* Puts the value of the first operand, which is 64 bits wide, in @variable. */
static void take_operand(struct job *job, u64 *variable)
{
	const ZydisDecodedOperand *operand = job->instruction.operands;

	if (operand->type == ZYDIS_OPERAND_TYPE_REGISTER) {
		store_register(job->out, variable, gpr_number(operand->reg.value));
	} else if (operand->type == ZYDIS_OPERAND_TYPE_IMMEDIATE) {
		store_constant(job->out, variable, operand->imm.value.u);
	} else {
		take_place(job);
		emit_read_at_rsi(job->out);
		emit_store(job->out, variable, RSI);
		emit_load(job->out, RSI, &spills[0]);
	}
}

static void translate_push(struct job *job)
{
	take_operand(job, &stack_value);
	call_for_access(job, call_push, 8);
}

static void translate_pop(struct job *job)
{
	struct emitter *out = job->out;

	call_for_access(job, call_pop, 8);
	if (!job->rule.memory) {
		load_register(out, gpr_number(job->instruction.operands[0].reg.value),
			      &stack_value);
		return;
	}
	take_place(job);
	emit_store(out, &spills[1], RDI);
	emit_load(out, RDI, &stack_value);
	emit_write_rdi_at_rsi(out);
	emit_load(out, RDI, &spills[1]);
	emit_load(out, RSI, &spills[0]);
}

static void translate_leave(struct job *job)
{
	emit_store(job->out, &cpu.gpr[RSP], RBP);
	call_for_access(job, call_pop, 8);
	emit_load(job->out, RBP, &stack_value);
}

/* ---- Branches ---- */

static void go_to(struct emitter *out, u64 address)
{
	u32 index = blocks_index_of(address);

	emit_store_32(out, &block_index, index);
	emit_jump_through(out, &blocks[index].entry);
}

/* Each of these has a jump of its own, which the CPU predicts apart from the others. */
static void go_to_branch_target(struct emitter *out)
{
	emit_call(out, call_lookup);
	emit_jump_through(out, &jump_to);
}

static void translate_jump_or_call(struct job *job)
{
	const ZydisDecodedOperand *target = job->instruction.operands;
	bool direct = target->type == ZYDIS_OPERAND_TYPE_IMMEDIATE;

	if (!direct)
		take_operand(job, &branch_target);
	if (job->rule.kind == RULE_CALL) {
		store_constant(job->out, &stack_value, next_ip(job));
		call_for_access(job, call_push, 8);
	}
	if (direct)
		go_to(job->out, absolute(job, target));
	else
		go_to_branch_target(job->out);
}

static void translate_branch(struct job *job)
{
	u8 *distance = emit_condition(job->out, &job->instruction);

	go_to(job->out, next_ip(job));
	*distance = job->out->at - distance - 1;
	go_to(job->out, absolute(job, job->instruction.operands));
}

static void translate_return(struct job *job)
{
	struct emitter *out = job->out;

	call_for_access(job, call_pop, 8);
	emit_store(out, &spills[0], RCX);
	emit_load(out, RCX, &stack_value);
	emit_store(out, &branch_target, RCX);
	if (job->instruction.info.operand_count_visible) {
		emit_load(out, RCX, &cpu.gpr[RSP]);
		emit_add_to_rcx(out, (u16)job->instruction.operands[0].imm.value.u);
		emit_store(out, &cpu.gpr[RSP], RCX);
	}
	emit_load(out, RCX, &spills[0]);
	go_to_branch_target(out);
}

/* ---- What C does ---- */

static void translate_emulated(struct job *job)
{
	struct site *site = emit_site_call(job->out, call_site, job->instruction.ip);

	site->kind = job->rule.kind;
	emulate_describe(site, &job->instruction, job->rule.memory);
}

/* @length is the instruction's, or 0 if the thread may not go on to the one after it. */
static void emit_ending(struct job *job, enum rule_kind kind, u16 length)
{
	struct site *site = emit_site_call(job->out, call_site, job->instruction.ip);

	site->kind = kind;
	site->bytes = length;
}

static void translate_ending(struct job *job)
{
	const ZydisDecodedInstruction *info = &job->instruction.info;
	bool goes_on = job->rule.kind == RULE_SYSCALL ||
		       (job->rule.kind == RULE_NONE && !info->meta.branch_type);

	emit_ending(job, job->rule.kind, goes_on ? info->length : 0);
}

static void translate_nothing(struct job *job)
{
}

static void (*const translators[])(struct job *job) = {
	[RULE_NONE] = translate_ending,	      [RULE_SYSCALL] = translate_ending,
	[RULE_SPIN] = translate_ending,	      [RULE_FAULT] = translate_ending,
	[RULE_JUMP] = translate_jump_or_call, [RULE_CALL] = translate_jump_or_call,
	[RULE_BRANCH] = translate_branch,     [RULE_RETURN] = translate_return,
	[RULE_COPY] = translate_copy,	      [RULE_SKIP] = translate_nothing,
	[RULE_MEMORY] = translate_memory,     [RULE_PUSH] = translate_push,
	[RULE_POP] = translate_pop,	      [RULE_LEAVE] = translate_leave,
	[RULE_STRING] = translate_emulated,   [RULE_BIT] = translate_emulated,
	[RULE_GATHER] = translate_emulated,
};

/* ---- Blocks ---- */

/* Returns where to put what the block adds to the tally. */
static u8 *begin_block(struct emitter *out)
{
	u8 *addend;

	emit_store(out, &spills[0], RCX);
	emit_load(out, RCX, &tally);
	addend = emit_add_to_rcx(out, 0);
	emit_store(out, &tally, RCX);
	emit_jump_if_cl_is_zero(out, call_checkpoint);
	emit_load(out, RCX, &spills[0]);
	return addend;
}

/* Returns false after the block's last instruction. */
static bool translate_next(struct job *job, struct code_reader *reader)
{
	enum decoded decoded = decode_next(reader, &job->instruction);

	/* Bytes that are no instruction get a block of their own, which is never found current. */
	if (decoded != DECODED && reader->decoded) {
		go_to(job->out, job->instruction.ip);
		return false;
	}
	if (decoded != DECODED) {
		emit_ending(job, decoded == DECODED_UNKNOWN ? RULE_NONE : RULE_FAULT, 0);
		return false;
	}
	job->rule = rule_for(&job->instruction);
	translators[job->rule.kind](job);
	job->block->instructions += !rule_ends_segment(job->rule.kind);
	if (rule_ends_block(job->rule.kind))
		return false;
	if (job->block->instructions < MAX_BLOCK_INSTRUCTIONS)
		return true;
	go_to(job->out, next_ip(job));
	return false;
}

void translate_block(struct emitter *out, struct code_reader *reader, struct block *block)
{
	u8 *addend = begin_block(out);
	struct job job;
	u32 counts;

	job.out = out;
	job.block = block;
	while (translate_next(&job, reader))
		;
	counts = block_tally(block);
	memcpy(addend, &counts, sizeof(counts));
}
