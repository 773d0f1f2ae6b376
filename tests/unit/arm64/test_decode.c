// SPDX-License-Identifier: GPL-2.0
/* From a sample's registers to an address, for A64. The assembler encodes each case. */
#include "../unit.h"
#include "sample/decode.h"

#define X(n) ((u64)((n) + 1) << 32 | 0x1000)
#define SP X(31)

/* The address for a sample taken between the two pieces of code, or 0. */
#define ADDRESS(before, after)                                                              \
	({                                                                                  \
		const u8 *start, *sampled, *end;                                            \
                                                                                            \
		asm volatile(".arch armv8.2-a+sve\n adr %0, 10f; adr %1, 11f; adr %2, 12f;" \
			     "b 12f; 10: nop;" before "; 11:" after "; nop; 12:"            \
			     : "=r"(start), "=r"(sampled), "=r"(end));                      \
		address_of(start, sampled, end);                                            \
	})

static u64 address_of(const u8 *start, const u8 *sampled, const u8 *end)
{
	struct recipe recipe =
		decode_recipe(start, end - start, (uintptr_t)start, (uintptr_t)sampled);
	u64 registers[NR_REGISTERS];

	for (int i = 0; i < NR_REGISTERS; i++)
		registers[i] = X(i);
	registers[9] = 0xfffffffe;
	registers[10] |= 0x5aULL << 56;
	return recipe.valid ? recipe_address(&recipe, registers) : 0;
}

static void test_each_way_of_addressing(void **state)
{
	assert_int_equal(ADDRESS("ldr x0, [x1, #24]", "nop"), X(1) + 24);
	assert_int_equal(ADDRESS("ldur w0, [x29, #-4]", "nop"), X(29) - 4);
	assert_int_equal(ADDRESS("str x0, [x1, x2, lsl #3]", "nop"), X(1) + X(2) * 8);
	assert_int_equal(ADDRESS("ldrb w0, [x30, x2]", "nop"), X(30) + X(2));
	assert_int_equal(ADDRESS("ldr w0, [x1, w2, uxtw #2]", "nop"), X(1) + 0x4000);
	assert_int_equal(ADDRESS("ldr x0, [x1, w9, sxtw #3]", "nop"), X(1) - 16);
	assert_int_equal(ADDRESS("ldr x0, [x1, w9, uxtw]", "nop"), X(1) + 0xfffffffe);
	assert_int_equal(ADDRESS("ldp x0, x2, [sp, #32]", "nop"), SP + 32);
	assert_int_equal(ADDRESS("ldr q1, [x1]", "nop"), X(1));
	assert_int_equal(ADDRESS("ldr x0, [x1], #8", "nop"), X(1));
	assert_int_equal(ADDRESS("ldaxr x0, [x28]", "nop"), X(28));
	assert_int_equal(ADDRESS("dc zva, x3", "nop"), X(3));
}

static void test_a_tag_is_left_out(void **state)
{
	assert_int_equal(ADDRESS("ldr x0, [x10]", "nop"), X(10));
}

static void test_the_instruction_before_comes_first(void **state)
{
	assert_int_equal(ADDRESS("ldr x0, [x1]", "ldr x0, [x2]"), X(1));
	assert_int_equal(ADDRESS("ldr x0, [x1]; nop", "ldr x0, [x2]"), X(2));
	assert_int_equal(ADDRESS("str x1, [x1]; cmp x1, x2; cbz x1, 12f", "nop"), X(1));
	assert_int_equal(ADDRESS("", "nop; ldr x0, [x1]; b.ne 11b"), X(1));
}

static void test_an_overwritten_register_gives_nothing(void **state)
{
	assert_int_equal(ADDRESS("ldr x1, [x1]", "nop"), 0);
	assert_int_equal(ADDRESS("ldr w2, [x1, x2]", "nop"), 0);
	assert_int_equal(ADDRESS("ldp x0, x1, [x1]", "nop"), 0);
	assert_int_equal(ADDRESS("ldr x0, [x1]; add x1, x1, x2", "nop"), 0);
	assert_int_equal(ADDRESS("ldr x0, [x30]; mov w30, #1", "nop"), 0);
	assert_int_equal(ADDRESS("ld1 {v0.16b}, [x1], x2", "nop"), 0);
	assert_int_equal(ADDRESS("ldr x0, [x3]; stxr w3, x0, [x1]; nop", "ldr x0, [x4]"), X(4));
	assert_int_equal(ADDRESS("swp x0, x1, [x1]", "nop"), 0);
}

static void test_what_may_not_have_run_gives_nothing(void **state)
{
	assert_int_equal(ADDRESS("ldr x0, [x1]; b 12f", "nop"), 0);
	assert_int_equal(ADDRESS("ldr x0, [x1]; blr x5", "nop"), 0);
	assert_int_equal(ADDRESS("ldr x0, [x1]; ret", "nop"), 0);
	assert_int_equal(ADDRESS("ldr x0, [x1]; svc #0", "nop"), 0);
	assert_int_equal(ADDRESS("tbz x2, #3, 11f; ldr x0, [x1]", "nop"), 0);
	assert_int_equal(ADDRESS("ldr x0, [x1]; .word 0xffffffff", "nop"), 0);
	assert_int_equal(ADDRESS("ld1d {z0.d}, p0/z, [x1, z2.d]", "nop"), 0);
}

TESTS(TEST(each_way_of_addressing), TEST(a_tag_is_left_out),
      TEST(the_instruction_before_comes_first), TEST(an_overwritten_register_gives_nothing),
      TEST(what_may_not_have_run_gives_nothing))
