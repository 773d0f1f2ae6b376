// SPDX-License-Identifier: GPL-2.0
/* Single steps, and the addresses that each one touches. None of this uses the engine's code. */
#include <cpuid.h>
#include <sys/ptrace.h>
#include <sys/user.h>
#include <sys/wait.h>
#include <unistd.h>

#include "copy/engine/engine.h"
#include "copy/pauser/tracee.h"
#include "tests/copy/lockstep.h"

#define FLAG_DIRECTION 0x400

struct step {
	const struct target *target;
	struct run *run;
	struct user_regs_struct regs;
	ZydisDecodedInstruction info;
	ZydisDecodedOperand operands[ZYDIS_MAX_OPERAND_COUNT];
};

bool decode(const u8 *bytes, size_t nr, ZydisDecodedInstruction *info,
	    ZydisDecodedOperand *operands)
{
	ZydisDecoder decoder;

	ZydisDecoderInit(&decoder, ZYDIS_MACHINE_MODE_LONG_64, ZYDIS_STACK_WIDTH_64);
	ZydisDecoderEnableMode(&decoder, ZYDIS_DECODER_MODE_MPX, false);
	ZydisDecoderEnableMode(&decoder, ZYDIS_DECODER_MODE_CET, false);
	ZydisDecoderEnableMode(&decoder, ZYDIS_DECODER_MODE_CLDEMOTE, false);
	return ZYAN_SUCCESS(ZydisDecoderDecodeFull(&decoder, bytes, nr, info, operands));
}

const u8 *xsave_state(const struct registers *registers, int state, unsigned int *bytes)
{
	static unsigned int offsets[8], sizes[8];
	unsigned int unused;

	if (!(registers->xsave[512] & engine_xsave_mask() & 1 << state))
		return NULL;
	if (!offsets[state])
		__cpuid_count(0xd, state, sizes[state], offsets[state], unused, unused);
	*bytes = sizes[state];
	return registers->xsave + offsets[state];
}

static u64 value_of(const struct step *step, ZydisRegister reg)
{
	const struct user_regs_struct *r = &step->regs;
	const u64 values[] = { r->rax, r->rcx, r->rdx, r->rbx, r->rsp, r->rbp, r->rsi, r->rdi,
			       r->r8,  r->r9,  r->r10, r->r11, r->r12, r->r13, r->r14, r->r15 };

	if (reg == ZYDIS_REGISTER_RIP || reg == ZYDIS_REGISTER_EIP)
		return r->rip + step->info.length;
	return reg ? values[ZydisRegisterGetId(reg)] : 0;
}

/* Element @lane of a vector register, with its sign. */
static s64 element_of(const struct registers *registers, ZydisRegister reg, size_t lane,
		      size_t bytes)
{
	size_t id = (u8)ZydisRegisterGetId(reg), at = lane * bytes;
	const u8 *state = registers->xsave[512] & 2 ? registers->xsave + 160 : NULL;
	size_t place = id * 16 + at;
	unsigned int unused;
	s64 value = 0;

	if (id >= 16) {
		state = xsave_state(registers, 7, &unused);
		place = (id - 16) * 64 + at;
	} else if (at >= 32) {
		state = xsave_state(registers, 6, &unused);
		place = id * 32 + at - 32;
	} else if (at >= 16) {
		state = xsave_state(registers, 2, &unused);
		place -= 16;
	}
	if (state)
		memcpy(&value, state + place, bytes);
	return bytes == 4 ? (int32_t)value : value;
}

static bool has_mask(const struct step *step)
{
	return step->info.avx.mask.reg > ZYDIS_REGISTER_K0 ||
	       strstr(ZydisMnemonicGetString(step->info.mnemonic), "maskmov");
}

static void note(struct step *step, u64 address, size_t bytes)
{
	struct run *run = step->run;
	u8 byte;

	run->accesses++;
	run->lenient |= has_mask(step) || address % PAGE_BYTES + bytes > PAGE_BYTES;
	if (has_mask(step) && pread(step->target->mem, &byte, 1, (off_t)address) != 1)
		return;
	if (run->nr_logged == MAX_ACCESSES)
		run->unrepeatable = true;
	else
		run->log[run->nr_logged++] = (struct logged_access){ address, step->regs.rip };
}

static void note_gather(struct step *step, const ZydisDecodedOperandMem *memory)
{
	const char *name = ZydisMnemonicGetString(step->info.mnemonic);
	/* As in vpgatherdq and vscatterqps: the size of an index, then that of an element. */
	const char *sizes = strstr(name, "er") + 2;
	size_t index_bytes = sizes[0] == 'q' ? 8 : 4;
	size_t bytes = !strcmp(sizes + 1, "q") || !strcmp(sizes + 1, "pd") ? 8 : 4;
	struct registers *registers = &step->run->registers;
	const u8 *masks;
	unsigned int unused;

	tracee_registers(step->target->pid, registers);
	masks = xsave_state(registers, 5, &unused);
	for (size_t lane = 0;
	     lane < step->info.avx.vector_length / 8 / ktlb_max(bytes, index_bytes); lane++) {
		size_t bit = (step->info.avx.mask.reg - ZYDIS_REGISTER_K0) * 64 + lane;

		if (step->info.encoding == ZYDIS_INSTRUCTION_ENCODING_EVEX ?
			    masks && masks[bit / 8] >> bit % 8 & 1 :
			    element_of(registers, step->operands[2].reg.value, lane, bytes) < 0)
			note(step,
			     value_of(step, memory->base) + memory->disp.value +
				     element_of(registers, memory->index, lane, index_bytes) *
					     memory->scale,
			     bytes);
	}
}

static void note_operand(struct step *step, const ZydisDecodedOperand *operand)
{
	const ZydisDecodedOperandMem *memory = &operand->mem;
	bool is_hidden = operand->visibility == ZYDIS_OPERAND_VISIBILITY_HIDDEN;
	bool is_stack = is_hidden && step->info.meta.category != ZYDIS_CATEGORY_STRINGOP;
	s64 bits = operand->size;
	u64 address;

	if (memory->type == ZYDIS_MEMOP_TYPE_VSIB) {
		note_gather(step, memory);
		return;
	}
	address = value_of(step, memory->base) + value_of(step, memory->index) * memory->scale +
		  memory->disp.value;
	if (is_stack && operand->actions & ZYDIS_OPERAND_ACTION_MASK_WRITE)
		address -= 8;
	if (!is_hidden && step->info.mnemonic == ZYDIS_MNEMONIC_POP && memory->base &&
	    ZydisRegisterGetId(memory->base) == RSP)
		address += 8;
	if (step->info.meta.category == ZYDIS_CATEGORY_BITBYTE &&
	    step->info.operand_count_visible == 2 && operand == step->operands &&
	    step->operands[1].type == ZYDIS_OPERAND_TYPE_REGISTER) {
		s64 offset = (s64)(value_of(step, step->operands[1].reg.value) << (64 - bits)) >>
			     (64 - bits);

		address += (offset - (offset & (bits - 1))) / 8;
	}
	if (step->info.address_width == 32 && !is_stack)
		address = (u32)address;
	address += memory->segment == ZYDIS_REGISTER_FS ? step->regs.fs_base : 0;
	address += memory->segment == ZYDIS_REGISTER_GS ? step->regs.gs_base : 0;
	note(step, address, bits / 8);
}

/* Reads come before writes. */
static void note_accesses(struct step *step)
{
	const char *name = ZydisMnemonicGetString(step->info.mnemonic);

	step->run->lenient = strstr(name, "clflush") || !strcmp(name, "clwb");
	if (step->run->lenient || !strcmp(name, "nop") || strstr(name, "prefetch"))
		return;
	for (int writes = 0; writes < 2; writes++) {
		for (size_t i = 0; i < step->info.operand_count; i++) {
			const ZydisDecodedOperand *operand = &step->operands[i];

			if (operand->type == ZYDIS_OPERAND_TYPE_MEMORY &&
			    operand->mem.type != ZYDIS_MEMOP_TYPE_AGEN &&
			    writes == !(operand->actions & ZYDIS_OPERAND_ACTION_MASK_READ))
				note_operand(step, operand);
		}
	}
}

static bool repeats(const struct step *step, const u8 *bytes)
{
	size_t prefixes = step->info.raw.prefix_count;

	return step->info.meta.category == ZYDIS_CATEGORY_STRINGOP &&
	       (memchr(bytes, 0xf2, prefixes) || memchr(bytes, 0xf3, prefixes));
}

/* One step may do any number of the iterations of a rep instruction. */
static void note_iterations(struct step *step, u64 count_after)
{
	s64 bytes = step->info.operand_width / 8;

	for (; step->regs.rcx > count_after; step->regs.rcx--) {
		note_accesses(step);
		step->regs.rsi += step->regs.eflags & FLAG_DIRECTION ? -bytes : bytes;
		step->regs.rdi += step->regs.eflags & FLAG_DIRECTION ? -bytes : bytes;
	}
}

static bool reads_the_world(const struct step *step)
{
	const char *name = ZydisMnemonicGetString(step->info.mnemonic);

	return !strncmp(name, "rd", 2) || !strcmp(name, "cpuid") || !strcmp(name, "xgetbv");
}

/* Bochs 2.7 takes a gather or scatter for undefined if its index is among the upper 16 registers.
 */
static bool has_upper_index(const struct step *step)
{
	for (size_t i = 0; i < step->info.operand_count; i++) {
		const ZydisDecodedOperand *operand = &step->operands[i];

		if (operand->type == ZYDIS_OPERAND_TYPE_MEMORY &&
		    operand->mem.type == ZYDIS_MEMOP_TYPE_VSIB)
			return ZydisRegisterGetId(operand->mem.index) >= 16;
	}
	return false;
}

void step_target(const struct target *target, u64 instructions, struct run *run)
{
	struct step step = { target, run };
	struct user_regs_struct after;

	run->instructions = run->accesses = run->nr_logged = 0;
	run->faulted = run->unrepeatable = false;
	ptrace(PTRACE_GETREGS, target->pid, 0, &after);
	while (run->instructions < instructions && !run->faulted && !run->unrepeatable) {
		u8 bytes[ZYDIS_MAX_INSTRUCTION_LENGTH];
		ssize_t got = pread(target->mem, bytes, sizeof(bytes), (off_t)after.rip);
		bool known = got > 0 && decode(bytes, got, &step.info, step.operands);
		int status;

		if (known && step.info.mnemonic == ZYDIS_MNEMONIC_SYSCALL && bytes[0] == 0x0f)
			break;
		step.regs = after;
		run->lenient = false;
		if (known && !repeats(&step, bytes))
			note_accesses(&step);
		if (ptrace(PTRACE_SINGLESTEP, target->pid, 0, 0) ||
		    waitpid(target->pid, &status, 0) < 0 || !WIFSTOPPED(status))
			die("the target has gone");
		ptrace(PTRACE_GETREGS, target->pid, 0, &after);
		run->signal = WSTOPSIG(status);
		run->faulted = run->signal != SIGTRAP;
		/* SIGBUS is how a kernel may punish a lock across two cache lines. */
		run->unrepeatable |= (known && reads_the_world(&step)) || run->signal == SIGBUS;
		run->unrepeatable |= known && run->signal == SIGILL && has_upper_index(&step);
		run->instructions += !known || !repeats(&step, bytes) || after.rip != step.regs.rip;
		if (known && repeats(&step, bytes))
			note_iterations(&step, after.rcx);
	}
	tracee_registers(target->pid, &run->registers);
}
