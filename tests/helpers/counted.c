// SPDX-License-Identifier: GPL-2.0
/*
 * counted ROUNDS: on arm64, runs eight instructions a round, with four accesses: a load whose value
 * is not used, a store, and an exclusive load and store. Elsewhere it does nothing.
 */
#include "helper.h"

int main(int argc, char **argv)
{
	must(argc == 2);
#ifdef __aarch64__
	static uint64_t words[2];
	uint64_t rounds = strtoull(argv[1], NULL, 10);

	__asm__ volatile("1: ldr x9, [%1]; mov x9, #1; str x9, [%1, #8];"
			 "2: ldxr x10, [%1]; stxr w11, x10, [%1]; cbnz w11, 2b;"
			 "subs %0, %0, #1; b.ne 1b"
			 : "+r"(rounds)
			 : "r"(words)
			 : "x9", "x10", "x11", "memory", "cc");
#endif
	return 0;
}
