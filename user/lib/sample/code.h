/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Turns timer samples into addresses, from copies of the code that they hit.
 *
 * A sample is decoded up to a tick after it was taken, and a JIT may have rewritten the code by
 * then. So the code is read again in each tick, and is trusted only where it has stayed the same
 * since before the sample. One cache, of a fixed size, serves all processes.
 */
#ifndef KTLB_SAMPLE_CODE_H
#define KTLB_SAMPLE_CODE_H

#include "sample/decode.h"
#include "sample/layout.h"

struct code_cache;

/* Reads one process's code during one tick. Zero what you do not set, and call code_done(). */
struct code_reader {
	struct code_cache *cache;
	struct ktlb_process *process;
	struct layout *layout;
	u64 space; /* a number, not 0, that no other address space has had */
	u32 tick;  /* counts from 1 */

	bool denied; /* set if generated code could not be read for lack of privilege */
	bool opened, forbidden;
	int memory, pagemap;
};

struct code_cache *code_cache_new(void);
void code_cache_free(struct code_cache *cache);

/* The address behind a sample at @ip with these NR_REGISTERS registers, or 0 if it is in doubt. */
u64 code_address(struct code_reader *reader, u64 ip, const u64 *registers);
void code_done(struct code_reader *reader);

#endif
