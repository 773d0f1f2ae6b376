// SPDX-License-Identifier: GPL-2.0
#include <sys/mman.h>

#include "copy/engine/blocks.h"
#include "copy/engine/dispatch.h"
#include "copy/engine/mmu.h"
#include "copy/engine/progress.h"
#include "copy/engine/translate.h"

#define MAX_SITES (1 << 19)
#define CODE_BYTES (32 << 20)
#define SOURCE_BYTES (4 << 20)
/* More than one block can take. */
#define BLOCK_CODE_BYTES (MAX_BLOCK_INSTRUCTIONS * 160)

struct site sites[MAX_SITES];
/* Among the engine's other variables, so that translated code reaches them from rip. */
static _Alignas(PAGE_BYTES) u8 code[CODE_BYTES];
static struct emitter emitter;
static u8 sources[SOURCE_BYTES];
static size_t source_bytes;

static void forget_all(void)
{
	blocks_forget_all();
	source_bytes = 0;
	emitter = (struct emitter){ code, sites };
}

int dispatch_init(void)
{
	forget_all();
	decode_init();
	if (!emit_init())
		return EPROTO;
	return mprotect(code, sizeof(code), PROT_READ | PROT_WRITE | PROT_EXEC) ? errno : 0;
}

/* A block needs a record, and one for each of the two that it can branch to. */
static bool has_room(void)
{
	return blocks_room() >= 3 && emitter.at + BLOCK_CODE_BYTES <= code + CODE_BYTES &&
	       emitter.site + 2 * MAX_BLOCK_INSTRUCTIONS + 1 <= sites + MAX_SITES &&
	       source_bytes + MAX_BLOCK_BYTES <= SOURCE_BYTES;
}

static bool is_current(const struct block *block, bool *stable)
{
	size_t first = ktlb_min(block->length, PAGE_BYTES - block->address % PAGE_BYTES);
	const u8 *source = sources + block->source, *now = mmu_code(block->address, stable);

	if (!block->length || !now || memcmp(now, source, first) != 0)
		return false;
	if (first == block->length)
		return true;
	now = mmu_code(block->address + first, stable);
	return now && !memcmp(now, source + first, block->length - first);
}

static void translate(struct block *block, bool *stable)
{
	struct code_reader reader = { block->address, sources + source_bytes, .stable = true };

	/* Reading the code may end the segment at any point. */
	block->length = block->instructions = block->accesses = 0;
	block->code = emitter.at - code;
	block->source = source_bytes;
	translate_block(&emitter, &reader, block);
	block->length = reader.decoded;
	source_bytes += reader.decoded;
	*stable = reader.stable;
}

void serve_dispatch(void)
{
	struct block *block;
	bool stable = true;

	cpu.rip = block_index ? blocks[block_index].address : branch_target;
	if (channel->stop)
		end_segment(END_ENOUGH);
	if (!has_room())
		forget_all();
	block_index = branch_table[cpu.rip % BRANCH_ENTRIES] = blocks_index_of(cpu.rip);
	block = &blocks[block_index];
	if (block->entry == call_dispatch) {
		if (!is_current(block, &stable))
			translate(block, &stable);
		blocks_trust(block_index, code + block->code, stable);
	}
	jump_to = block->entry;
}
