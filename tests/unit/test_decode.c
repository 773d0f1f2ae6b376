// SPDX-License-Identifier: GPL-2.0
/* From a sample's registers to an address, and the hardware events' descriptions. */
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "sample/decode.h"
#include "sample/perf.h"
#include "unit.h"

#define START 0x400000
#define RAX 0x1000
#define RCX 0x2000
#define RBX 0x4000
#define RSP 0x5000
#define RSI 0x7000
#define RDI 0x8000

/* The address for a sample taken between the two pieces of code, or 0. */
#define ADDRESS(before, after) \
	address_of(before after, sizeof(before after) - 1, sizeof(before) - 1)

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
			 START + 7 + 256);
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

static void write_text(const char *path, const char *text)
{
	FILE *file = fopen(path, "w");

	assert_non_null(file);
	fputs(text, file);
	fclose(file);
}

/* The test runs in an empty directory, where it lays out a PMU as sysfs does. */
static void test_pebs_and_ibs_are_read_from_sysfs(void **state)
{
	struct perf_event_attr event = { 0 }, leader = { 0 };

	assert_false(pmu_pebs(".", &event, &leader) || pmu_ibs(".", &event, &leader));
	assert_false(mkdir("cpu", 0700) || mkdir("cpu/events", 0700) || mkdir("cpu/format", 0700) ||
		     mkdir("ibs_op", 0700));
	write_text("cpu/type", "4\n");
	write_text("cpu/events/mem-loads", "event=0xcd,umask=0x1,ldlat=3\n");
	write_text("cpu/events/mem-loads-aux", "event=0x03,umask=0x82\n");
	write_text("cpu/format/event", "config:0-7\n");
	write_text("cpu/format/umask", "config:8-15\n");
	write_text("cpu/format/ldlat", "config1:0-15\n");
	write_text("ibs_op/type", "11\n");

	assert_true(pmu_pebs(".", &event, &leader));
	assert_true(event.type == 4 && event.config == 0x1cd && event.config1 == 3 &&
		    event.precise_ip);
	assert_int_equal(leader.config, 0x8203);
	event = (struct perf_event_attr){ 0 };
	assert_true(pmu_ibs(".", &event, &leader));
	assert_true(event.type == 11 && !event.exclude_kernel);
}

TESTS(TEST(the_instruction_before_comes_first), TEST(an_overwritten_base_gives_nothing),
      TEST(what_is_no_access_gives_nothing), TEST(a_string_move_is_the_current_instruction),
      TEST(pebs_and_ibs_are_read_from_sysfs))
