// SPDX-License-Identifier: GPL-2.0
/* Random instructions, from random bytes, with registers and memory that let most of them run. */
#include <elf.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/ptrace.h>
#include <sys/uio.h>
#include <sys/user.h>
#include <unistd.h>

#include "copy/engine/emit.h"
#include "copy/engine/engine.h"
#include "copy/engine/rules.h"
#include "tests/copy/lockstep.h"

/* Low, so that 32-bit addresses reach them. */
#define CODE 0x10000000ULL
#define DATA 0x10010000ULL
#define DATA_BYTES (4 * PAGE_BYTES)
#define MAX_INSTRUCTIONS 8
#define STATE_MASKS 0x20 /* of XSAVE, on a CPU with AVX-512 */

static u8 *code, *data;
static unsigned short state[3];

static u32 below(u32 limit)
{
	return nrand48(state) % limit;
}

static void *map_at(u64 address, size_t bytes, int protection)
{
	void *memory = mmap((void *)address, bytes, protection,
			    MAP_SHARED | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0);

	if (memory == MAP_FAILED)
		die("cannot map %llx", address);
	return memory;
}

pid_t start_puppet(void)
{
	pid_t pid;

	code = map_at(CODE, 2 * PAGE_BYTES, PROT_READ | PROT_WRITE | PROT_EXEC);
	data = map_at(DATA, DATA_BYTES, PROT_READ | PROT_WRITE);
	pid = fork();
	if (pid)
		return pid;
	ptrace(PTRACE_TRACEME, 0, 0, 0);
	raise(SIGSTOP);
	_exit(1);
}

/* Often aligned, and often where an access runs into the next page. */
static u64 random_pointer(void)
{
	u64 boundary = DATA + PAGE_BYTES * (1 + below(3));

	return below(2) ? boundary + 64ULL * below(8) - 256 : boundary - below(1 << below(7));
}

static u64 random_value(void)
{
	u32 kind = below(20);

	if (kind < 13)
		return random_pointer();
	return kind < 18 ? below(40) - 4ULL : (u64)jrand48(state) << 32 ^ nrand48(state);
}

static void random_start(u8 *bytes, bool has_evex)
{
	static const u8 prefixes[] = { 0x66, 0x66, 0x66, 0xf2, 0xf3, 0xf3,
				       0x64, 0x65, 0x67, 0xf0, 0x2e };
	u32 kind = below(has_evex ? 16 : 12), map = 1 + below(3);
	bool gathers = !below(8) && __builtin_cpu_supports("avx2");

	while (!below(3))
		*bytes++ = prefixes[below(sizeof(prefixes))];
	if (kind < 9 && below(2))
		*bytes++ = 0x40 + below(16);
	if (kind >= 5 && kind < 9)
		*bytes++ = 0x0f;
	if (kind == 8)
		*bytes = below(2) ? 0x38 : 0x3a;
	if (kind == 9)
		*bytes = 0xc5;
	if (kind < 10)
		return;
	/* The three-byte VEX, or EVEX. Many instructions need its spare register to be none. */
	bytes[0] = kind < 12 ? 0xc4 : 0x62;
	bytes[1] = (bytes[1] & (kind < 12 ? 0xe0 : 0xf0)) | (gathers ? 2 : map);
	bytes[2] |= (kind < 12 ? 0 : 0x04) | (below(2) ? 0x78 : 0);
	if (!gathers)
		return;
	bytes[2] = (bytes[2] & ~3) | 1;
	bytes[kind < 12 ? 3 : 4] = (below(2) ? 0x90 : 0xa0) + below(4);
	bytes[kind < 12 ? 4 : 5] = (bytes[5] & 0xf8) | 4;
}

/* Those that store where the last x87 instruction was, which in the copy is elsewhere. */
static bool tells_x87_address(ZydisMnemonic mnemonic)
{
	return mnemonic == ZYDIS_MNEMONIC_FNSTENV || mnemonic == ZYDIS_MNEMONIC_FNSAVE ||
	       mnemonic == ZYDIS_MNEMONIC_FXSAVE || mnemonic == ZYDIS_MNEMONIC_FXSAVE64;
}

/* Aims a displacement at the data. */
static void aim(u8 *at, const struct instruction *instruction, const ZydisDecodedOperand *memory)
{
	const ZydisDecodedInstruction *info = &instruction->info;
	u64 value = memory->mem.base ? below(64) - 32ULL : random_pointer();

	if (info->attributes & ZYDIS_ATTRIB_IS_RELATIVE)
		value = random_pointer() - (uintptr_t)(at + info->length);
	if (info->raw.disp.size >= 32)
		memcpy(at + info->raw.disp.offset, &value, info->raw.disp.size / 8);
}

/* Draws an instruction that the engine runs. Its bytes last until the next call. */
static struct rule draw(struct instruction *instruction, bool has_evex)
{
	static u8 bytes[64];
	struct rule rule;

	instruction->bytes = bytes;
	do {
		for (size_t i = 0; i < sizeof(bytes); i++)
			bytes[i] = below(256);
		random_start(bytes, has_evex);
		rule.kind = RULE_NONE;
		if (decode(bytes, sizeof(bytes), &instruction->info, instruction->operands))
			rule = rule_for(instruction);
	} while (rule_ends_segment(rule.kind) || tells_x87_address(instruction->info.mnemonic));
	return rule;
}

/* Returns the end of the instruction. */
static u8 *add_instruction(u8 *at)
{
	static const u8 add_with_carry[] = { 0x83, 0xd0, 0x00 };
	struct instruction instruction = { 0 };
	const ZydisDecodedInstruction *info = &instruction.info;
	struct rule rule = draw(&instruction, engine_xsave_mask() & STATE_MASKS);

	if (rule.kind == RULE_STRING) { /* mov ecx, a small count */
		*at++ = 0xb9;
		at = mempcpy(at, &(u32){ below(below(8) ? 10 : 100) }, 4);
	}
	if (rule.kind == RULE_RETURN) { /* push the address after it */
		*at++ = 0x68;
		at = mempcpy(at, &(u32){ (uintptr_t)at + 4 + info->length }, 4);
	}
	memcpy(at, instruction.bytes, info->length);
	if (rule.memory)
		aim(at, &instruction, rule.memory);
	at += info->length;
	/* A branch skips an instruction that leaves a trace. */
	if (info->raw.imm[0].is_relative) {
		memcpy(at - info->raw.imm[0].size / 8, &(u32){ sizeof(add_with_carry) },
		       info->raw.imm[0].size / 8);
	} else if (rule.kind != RULE_BIT && !(info->attributes & ZYDIS_ATTRIB_HAS_LOCK)) {
		return at;
	}
	/* This also sets the flags that a bit test or a locked instruction leaves undefined. */
	return mempcpy(at, add_with_carry, sizeof(add_with_carry));
}

/* Small values, so that they can serve as the indexes of a gather. */
static void randomize_vectors(pid_t pid)
{
	static _Alignas(64) u8 xsave[1 << 15];
	struct iovec area = { xsave, sizeof(xsave) };
	struct registers kept;
	unsigned int bytes = 256;

	ptrace(PTRACE_GETREGSET, pid, NT_X86_XSTATE, &area);
	/* The x87 unit and MXCSR as after a reset, with all exceptions masked. */
	memcpy(xsave, (const u8[]){ 0x7f, 0x03, 0, 0, 0 }, 5);
	memcpy(xsave + 24, &(u32){ 0x1f80 }, 4);
	memset(xsave + 32, 0, 128);
	xsave[512] |= engine_xsave_mask();
	memcpy(kept.xsave, xsave, sizeof(kept.xsave));
	for (int part = 1; part < 8; part++) {
		const u8 *stored = part == 1 ? kept.xsave + 160 : xsave_state(&kept, part, &bytes);

		for (size_t at = 0; stored && at < bytes; at += 8) {
			u64 value =
				part == 5 || !below(40) ? (u64)jrand48(state) : below(40) - 20ULL;

			memcpy(xsave + (stored - kept.xsave) + at, &value, 8);
		}
	}
	if (ptrace(PTRACE_SETREGSET, pid, NT_X86_XSTATE, &area))
		die("cannot set the vector registers");
}

const char *make_random_case(const struct target *target, u64 seed)
{
	static char text[3 * 32 * MAX_INSTRUCTIONS];
	struct user_regs_struct r;
	u8 *start, *at;

	seed *= 0x9e3779b97f4a7c15ULL;
	memcpy(state, (const u8 *)&seed + 2, sizeof(state));
	for (size_t i = 0; i < DATA_BYTES / 8; i++)
		((u64 *)data)[i] = random_value();
	start = at = code + PAGE_BYTES - below(64);
	for (u32 nr = 1 + below(MAX_INSTRUCTIONS); nr--;)
		at = add_instruction(at);
	at = mempcpy(at, (const u8[]){ 0x0f, 0x05 }, 2); /* syscall, where both runs end */

	ptrace(PTRACE_GETREGS, target->pid, 0, &r);
	for (unsigned long long *reg = &r.r15; reg <= &r.rdi; reg++)
		*reg = random_value();
	r.rsp = random_pointer();
	r.rip = (uintptr_t)start;
	r.orig_rax = -1;
	r.eflags = 0x202 | (below(0x1000) & (below(4) ? 0x8d5 : 0xcd5));
	r.fs_base = 64;
	r.gs_base = 192;
	ptrace(PTRACE_SETREGS, target->pid, 0, &r);
	randomize_vectors(target->pid);
	for (size_t i = 0; start + i < at; i++)
		sprintf(text + 3 * i, "%02x ", start[i]);
	return text;
}

static bool is_redirected(const ZydisDecodedOperand *got, const ZydisDecodedOperand *was)
{
	if (got->type != was->type || got->size != was->size || got->actions != was->actions)
		return false;
	if (got->type == ZYDIS_OPERAND_TYPE_MEMORY)
		return got->mem.base == ZYDIS_REGISTER_RDI && !got->mem.index &&
		       !got->mem.disp.value;
	return got->type == ZYDIS_OPERAND_TYPE_REGISTER ? got->reg.value == was->reg.value :
							  got->imm.value.u == was->imm.value.u;
}

u64 check_encodings(u64 cases)
{
	struct instruction was, got;
	u64 nr_evex = 0;

	while (cases) {
		u8 bytes[32];
		struct emitter out = { bytes };
		bool same;

		if (draw(&was, true).kind != RULE_MEMORY || was.info.mnemonic == ZYDIS_MNEMONIC_LEA)
			continue;
		emit_redirected(&out, &was, RDI);
		same = decode(bytes, out.at - bytes, &got.info, got.operands) &&
		       got.info.length == out.at - bytes &&
		       got.info.mnemonic == was.info.mnemonic &&
		       got.info.avx.mask.mode == was.info.avx.mask.mode &&
		       got.info.avx.broadcast.mode == was.info.avx.broadcast.mode;
		for (size_t i = 0; same && i < was.info.operand_count_visible; i++)
			same = is_redirected(&got.operands[i], &was.operands[i]);
		if (!same)
			die("%s has changed", ZydisMnemonicGetString(was.info.mnemonic));
		nr_evex += was.info.encoding == ZYDIS_INSTRUCTION_ENCODING_EVEX;
		cases--;
	}
	return nr_evex;
}
