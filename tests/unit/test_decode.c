// SPDX-License-Identifier: GPL-2.0
/* From a sample's registers to an address. */
#include <Zydis/Zydis.h>
#include <fcntl.h>
#include <regex.h>
#include <signal.h>
#include <stdio.h>
#include <sys/ptrace.h>
#include <sys/user.h>
#include <sys/wait.h>
#include <unistd.h>
#include <zlib.h>

#include "sample/decode.h"
#include "unit.h"

#define START 0x400000
#define RAX 0x1000
#define RCX 0x2000
#define RBX 0x4000
#define RSP 0x5000
#define RSI 0x7000
#define RDI 0x8000

/* The address for a sample taken between the two pieces of code, or 0. */
#define BARE_ADDRESS(before, after) \
	address_of(before after, sizeof(before after) - 1, sizeof(before) - 1)
/* The same in the middle of other code. */
#define ADDRESS(before, after) BARE_ADDRESS(TIMES_8(TIMES_8(NOP)) before, after)
#define TIMES_8(code) code code code code code code code code

static u64 address_of(const char *code, size_t size, size_t offset)
{
	const u64 registers[NR_REGISTERS] = { RAX, RCX, 0x3000, RBX, RSP, 0x6000, RSI, RDI };
	struct recipe recipe = decode_recipe((const u8 *)code, size, START, START + offset);

	return recipe.valid ? recipe_address(&recipe, registers) : 0;
}

#define XOR_INDEXED "\x48\x31\x54\xc8\x10" /* xor [rax + rcx * 8 + 16], rdx */
#define LOAD_RBX "\x48\x8b\x13"		   /* mov rdx, [rbx] */
#define CHASE_RAX "\x48\x8b\x00"	   /* mov rax, [rax] */
#define INC_RBX "\x48\xff\xc3"
#define NOP "\x90"

static void test_the_instruction_before_comes_first(void **state)
{
	assert_int_equal(ADDRESS(XOR_INDEXED, LOAD_RBX), RAX + RCX * 8 + 16);
	assert_int_equal(ADDRESS(XOR_INDEXED NOP, LOAD_RBX), RBX);
	assert_int_equal(ADDRESS(NOP, NOP LOAD_RBX "\x75\xfa" /* jne to the head */), RBX);
	assert_int_equal(ADDRESS(LOAD_RBX "\x75\x10" /* jne */, NOP), RBX);
	assert_int_equal(ADDRESS("\x48\x8b\x15\x00\x01\x00\x00" /* mov rdx, [rip + 256] */, NOP),
			 START + 64 + 7 + 256);
	assert_int_equal(ADDRESS("\x53" /* push rbx */, NOP), RSP);
}

static void test_an_overwritten_base_gives_nothing(void **state)
{
	assert_int_equal(ADDRESS(CHASE_RAX, NOP), 0);
	assert_int_equal(ADDRESS(LOAD_RBX INC_RBX, NOP), 0);
	assert_int_equal(ADDRESS("\x8b\x00" /* mov eax, [rax] */, NOP), 0);
}

static void test_what_is_no_access_gives_nothing(void **state)
{
	assert_int_equal(ADDRESS("\x48\x8d\x13" /* lea rdx, [rbx] */, NOP), 0);
	assert_int_equal(ADDRESS("\x0f\x1f\x00" /* nop [rax] */, NOP), 0);
	assert_int_equal(ADDRESS("\x64\x48\x8b\x13" /* mov rdx, fs:[rbx] */, NOP), 0);
	assert_int_equal(ADDRESS(LOAD_RBX "\xeb\x10" /* jmp */, NOP), 0);
	assert_int_equal(ADDRESS("\x48\x8b", "\xc0\x90"), 0);
}

static void test_a_string_move_is_the_current_instruction(void **state)
{
	assert_int_equal(ADDRESS(LOAD_RBX, "\xf3\xa4" /* rep movsb */), RDI);
}

static void test_what_comes_before_a_jump_target_may_not_have_run(void **state)
{
	assert_int_equal(ADDRESS("\x74\x03" /* je over it */ LOAD_RBX, NOP), 0);
	assert_int_equal(ADDRESS("\x74\x03" LOAD_RBX NOP, NOP), 0);
	/* The load before a loop ran once, and the loop has an access of its own. */
	assert_int_equal(ADDRESS(LOAD_RBX, NOP XOR_INDEXED "\x75\xf8" /* jne to the head */),
			 RAX + RCX * 8 + 16);
	assert_int_equal(ADDRESS(NOP, NOP "\x74\x03" /* je over it */ LOAD_RBX "\x75\xf8"), 0);
}

static void test_bytes_inside_an_instruction_are_not_one(void **state)
{
	/* mov eax, 0x138b4890, whose last three bytes are LOAD_RBX */
	assert_int_equal(ADDRESS("\xb8\x90" LOAD_RBX, NOP), 0);
	/* A row of "mov al, 0xb0" can be read in two ways, which end in different loads. */
	assert_int_equal(BARE_ADDRESS(TIMES_8(TIMES_8("\xb0\xb0")) LOAD_RBX, NOP), 0);
}

static void test_data_before_code_is_not_decoded(void **state)
{
	assert_int_equal(BARE_ADDRESS(TIMES_8(TIMES_8("\0")), NOP), 0);
	assert_int_equal(BARE_ADDRESS(TIMES_8(TIMES_8("\0")) LOAD_RBX, NOP), 0);
	/* The jump shows that the load is code. */
	assert_int_equal(BARE_ADDRESS(TIMES_8(TIMES_8("\0")) LOAD_RBX, NOP "\x75\xfa"), RBX);
}

/* Code that others compiled: zlib, and the C library's regular expressions. */
static void run_stepped_child(void)
{
	static u8 text[1500], packed[2048];
	uLongf bytes = sizeof(packed);
	regex_t pattern;

	for (size_t i = 0; i < sizeof(text); i++)
		text[i] = 'a' + i * i % 23;
	ptrace(PTRACE_TRACEME, 0, NULL, NULL);
	raise(SIGSTOP);
	regcomp(&pattern, "[a-f]+(x|yz)*$", REG_EXTENDED);
	compress(packed, &bytes, text, sizeof(text));
	_exit(0);
}

#define STEPS 40000
#define HISTORY 64

/* Appends the pages that the instruction is about to access, by Zydis's own arithmetic. */
static void note_accesses(const u8 *code, u64 ip, const u64 *registers, u64 *pages)
{
	ZydisDecodedOperand operands[ZYDIS_MAX_OPERAND_COUNT];
	static ZydisRegisterContext context;
	ZydisDecodedInstruction instruction;
	ZydisDecoder decoder;
	size_t nr = 0;

	pages[0] = pages[1] = 0;
	for (int i = 0; i < NR_REGISTERS; i++)
		context.values[ZYDIS_REGISTER_RAX + i] = registers[i];
	ZydisDecoderInit(&decoder, ZYDIS_MACHINE_MODE_LONG_64, ZYDIS_STACK_WIDTH_64);
	if (ZYAN_FAILED(ZydisDecoderDecodeFull(&decoder, code, CODE_AHEAD, &instruction, operands)))
		return;
	for (size_t i = 0; i < instruction.operand_count && nr < 2; i++) {
		ZyanU64 address;

		if (operands[i].type == ZYDIS_OPERAND_TYPE_MEMORY &&
		    operands[i].mem.type == ZYDIS_MEMOP_TYPE_MEM &&
		    ZYAN_SUCCESS(ZydisCalcAbsoluteAddressEx(&instruction, &operands[i], ip,
							    &context, &address)))
			pages[nr++] = address >> KTLB_PAGE_SHIFT;
	}
}

/* Takes a sample at every instruction, and checks it against what the last few really accessed. */
static void test_addresses_are_those_of_a_stepped_program(void **state)
{
	u64 history[HISTORY][2] = { 0 }, given = 0, wrong = 0, steps = 0;
	pid_t child = fork();
	int status, memory;
	char path[32];

	if (!child)
		run_stepped_child();
	snprintf(path, sizeof(path), "/proc/%d/mem", child);
	memory = open(path, O_RDONLY);
	for (; waitpid(child, &status, 0) == child && WIFSTOPPED(status); steps++) {
		u8 code[CODE_BEHIND + CODE_AHEAD];
		struct user_regs_struct r;
		struct recipe recipe = { 0 };
		bool seen = false;

		assert_false(ptrace(PTRACE_GETREGS, child, NULL, &r));
		const u64 registers[] = { r.rax, r.rcx, r.rdx, r.rbx, r.rsp, r.rbp, r.rsi, r.rdi,
					  r.r8,	 r.r9,	r.r10, r.r11, r.r12, r.r13, r.r14, r.r15 };

		if (pread(memory, code, sizeof(code), (off_t)(r.rip - CODE_BEHIND)) ==
		    sizeof(code)) {
			note_accesses(code + CODE_BEHIND, r.rip, registers,
				      history[steps % HISTORY]);
			recipe = decode_recipe(code, sizeof(code), r.rip - CODE_BEHIND, r.rip);
		}
		for (size_t i = 0; recipe.valid && i < 2 * HISTORY; i++)
			seen |= history[i / 2][i % 2] ==
				recipe_address(&recipe, registers) >> KTLB_PAGE_SHIFT;
		given += recipe.valid;
		wrong += recipe.valid && !seen;
		if (steps == STEPS)
			kill(child, SIGKILL);
		else
			ptrace(PTRACE_SINGLESTEP, child, NULL, NULL);
	}
	close(memory);
	print_message("%llu steps, %llu addresses, %llu wrong\n", steps, given, wrong);
	assert_true(steps > STEPS / 2 && given > steps / 3 && wrong <= given / 500);
}

TESTS(TEST(the_instruction_before_comes_first), TEST(an_overwritten_base_gives_nothing),
      TEST(what_is_no_access_gives_nothing), TEST(a_string_move_is_the_current_instruction),
      TEST(what_comes_before_a_jump_target_may_not_have_run),
      TEST(bytes_inside_an_instruction_are_not_one), TEST(data_before_code_is_not_decoded),
      TEST(addresses_are_those_of_a_stepped_program))
