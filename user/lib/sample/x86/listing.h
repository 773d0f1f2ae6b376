/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Where the instructions around a sampled one start, and which of them are jumped to.
 *
 * x86 instructions vary in length, so code cannot be read backwards, and generated or stripped
 * code has no symbol to start from. This works from the bytes alone.
 */
#ifndef KTLB_SAMPLE_X86_LISTING_H
#define KTLB_SAMPLE_X86_LISTING_H

#include <Zydis/Zydis.h>

#include "sample/decode.h"

/* Instructions retire in groups, so the slow one may lie a few back. */
#define LOOK_BACK 3

/* Places in the code are offsets from @start. */
struct listing {
	ZydisDecoder decoder;
	const u8 *code;
	size_t size, sampled;
	u64 start;

	/* The instructions that must have run just before the sampled one, nearest first. */
	size_t before[LOOK_BACK], nr_before;
	u8 jumps_to[CODE_BEHIND + CODE_AHEAD]; /* how many nearby jumps and calls go there */
	u8 lengths[CODE_BEHIND];	       /* 0 until that place has been decoded */
};

/* The arguments are those of decode_recipe(), and @ip must be inside the code. */
void listing_init(struct listing *listing, const u8 *code, size_t size, u64 start, u64 ip);
/* Whether the bytes after @instruction may be something other than its successor. */
bool ends_flow(const ZydisDecodedInstruction *instruction);

#endif
