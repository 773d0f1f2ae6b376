// SPDX-License-Identifier: GPL-2.0
/* The names of functions: of this program, and of code that it claims to have generated. */
#include <fcntl.h>

#include "children.h"

#define JIT 0x10000

void cxx_method(void) __asm__("_ZN5store5TableIiE6lookupERKi");
UNINSTRUMENTED void cxx_method(void)
{
	wander(NULL, 0);
}

/* Each argument is a pair of the one before, so the whole name is gigabytes long. */
#define PAIR(id) "S0_IS" #id "_S" #id "_E"
void cxx_bomb(void) __asm__("_Z1fI1PIiiE" PAIR(1) PAIR(2) PAIR(3) PAIR(4) PAIR(5) PAIR(6) PAIR(7)
				    PAIR(8) PAIR(9) PAIR(A) PAIR(B) PAIR(C) PAIR(D) PAIR(E) PAIR(F)
					    PAIR(G) PAIR(H) PAIR(I) PAIR(J) PAIR(K) PAIR(L) PAIR(M)
						    PAIR(N) PAIR(O) PAIR(P) PAIR(Q) PAIR(R)
							    PAIR(S) "Evv");
UNINSTRUMENTED void cxx_bomb(void)
{
	wander(NULL, 1);
}

static void test_functions_are_named_and_demangled(void **state)
{
	struct ktlb_symbols *symbols = ktlb_symbols_open(getpid());
	const char *bomb = ktlb_symbols_name(symbols, (uintptr_t)cxx_bomb);

	assert_string_equal(ktlb_symbols_name(symbols, (uintptr_t)count_entries + 3),
			    "count_entries");
	assert_string_equal(ktlb_symbols_name(symbols, (uintptr_t)cxx_method),
			    "store::Table<int>::lookup");
	assert_string_equal(ktlb_symbols_name(symbols, (uintptr_t)getppid), "getppid");
	assert_string_equal(ktlb_symbols_name(symbols, (uintptr_t) "data"), "[test_symbols]");
	assert_string_equal(ktlb_symbols_name(symbols, 4096), "[unknown]");
	assert_true(!strncmp(bomb, "f<P<int, int>, P<P<", 19) && strlen(bomb) < 1024);
	ktlb_symbols_close(symbols);
}

static void test_processes_hold_one_descriptor_each(void **state)
{
	struct child child = start_child(wait_at_gate);
	size_t before = count_descriptors();
	struct ktlb_symbols *ours = ktlb_symbols_open(getpid()),
			    *its = ktlb_symbols_open(child.pid);

	assert_string_equal(ktlb_symbols_name(ours, (uintptr_t)getppid), "getppid");
	assert_string_equal(ktlb_symbols_name(its, (uintptr_t)getppid), "getppid");
	assert_int_equal(count_descriptors() - before, 2);
	/* The table that they share outlasts both its first user and the process. */
	ktlb_symbols_close(ours);
	end_child(child);
	assert_string_equal(ktlb_symbols_name(its, (uintptr_t)getsid), "getsid");
	ktlb_symbols_close(its);
}

static char map[32];

static void name_map(void)
{
	snprintf(map, sizeof(map), "/tmp/perf-%d.map", getpid());
}

static void assert_becomes(struct ktlb_symbols *symbols, u64 ip, const char *name)
{
	for (int tick = 0; tick < PATIENCE && strcmp(ktlb_symbols_name(symbols, ip), name) != 0;
	     tick++)
		ktlb_sleep_ms(KTLB_SAMPLE_TICK_MS);
	assert_string_equal(ktlb_symbols_name(symbols, ip), name);
}

static void test_a_perf_map_is_followed_as_it_changes(void **state)
{
	struct ktlb_symbols *symbols = ktlb_symbols_open(getpid());
	const char *first;

	name_map();
	write_text(map, "w", "10000 100 JS:*outer /a b.js:1\n10200 10 half");
	first = ktlb_symbols_name(symbols, JIT + 0xff);
	assert_string_equal(first, "JS:*outer /a b.js:1");
	assert_string_equal(ktlb_symbols_name(symbols, JIT + 0x100), "[unknown]");
	assert_string_equal(ktlb_symbols_name(symbols, JIT + 0x200), "[unknown]");

	write_text(map, "a", " written\n10010 10 later\n");
	assert_becomes(symbols, JIT + 0x200, "half written");
	assert_string_equal(ktlb_symbols_name(symbols, JIT + 0x10), "later");
	assert_string_equal(ktlb_symbols_name(symbols, JIT + 0x20), "JS:*outer /a b.js:1");

	/* As Java does: the whole file anew, and longer than before. */
	write_text(map, "w",
		   "0x0000000000010000 0x0000000000000020 long Table.lookup(long[], int)\r\n"
		   "0x0000000000020000 0x0000000000000020 Interpreter\n");
	assert_becomes(symbols, JIT, "long Table.lookup(long[], int)");
	assert_string_equal(ktlb_symbols_name(symbols, JIT + 0x200), "[unknown]");
	assert_string_equal(first, "JS:*outer /a b.js:1");
	ktlb_symbols_close(symbols);
	unlink(map);
}

static void assert_jit_name(u64 ip, const char *name)
{
	struct ktlb_symbols *symbols = ktlb_symbols_open(getpid());

	assert_string_equal(ktlb_symbols_name(symbols, ip), name);
	ktlb_symbols_close(symbols);
}

static void test_bad_lines_of_a_perf_map_are_skipped(void **state)
{
	static char line[40000];

	name_map();
	memset(line, '1', sizeof(line) - 1);
	write_text(map, "w", "10000 10 \x1b[2Jgood\n\nnonsense\n10000 10\n10000 -1 negative\n");
	write_text(map, "a",
		   "0 ffffffffffff everything\n10000 fffffffffffffffff overflow\n10000 10 ");
	write_text(map, "a", line);
	write_text(map, "a", "\n10020 10 last\n");
	assert_jit_name(JIT, "?[2Jgood");
	assert_jit_name(JIT + 0x10, "[unknown]");
	assert_jit_name(JIT + 0x20, "last");
	unlink(map);
}

static void test_a_perf_map_must_be_the_process_s_own(void **state)
{
	char target[256];

	name_map();
	write_text(map, "w", "10000 10 name\n");
	assert_jit_name(JIT, "name");
	if (!chown(map, 12345, 12345))
		assert_jit_name(JIT, "[unknown]");
	assert_false(chown(map, geteuid(), getegid()));
	/* From before the process started. */
	assert_false(utimensat(AT_FDCWD, map, (struct timespec[]){ { 1000 }, { 1000 } }, 0));
	assert_jit_name(JIT, "[unknown]");

	write_text("elsewhere", "w", "10000 10 name\n");
	assert_false(unlink(map) || !realpath("elsewhere", target) || symlink(target, map));
	assert_jit_name(JIT, "[unknown]");
	assert_false(unlink(map) || mkfifo(map, 0600));
	assert_jit_name(JIT, "[unknown]");
	unlink(map);
}

TESTS(TEST(functions_are_named_and_demangled), TEST(processes_hold_one_descriptor_each),
      TEST(a_perf_map_is_followed_as_it_changes), TEST(bad_lines_of_a_perf_map_are_skipped),
      TEST(a_perf_map_must_be_the_process_s_own))
