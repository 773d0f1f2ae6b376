// SPDX-License-Identifier: GPL-2.0
#include <sys/mman.h>

#include "copy/engine/blocks.h"
#include "copy/engine/engine.h"
#include "copy/engine/mmu.h"
#include "copy/engine/translate.h"

#define MAX_BLOCKS (1 << 18)
#define MAX_SITES (1 << 19)
#define CODE_BYTES (32 << 20)
#define SOURCE_BYTES (4 << 20)
#define BUCKET_BITS 16
/* More than one block can take. */
#define BLOCK_CODE_BYTES (MAX_BLOCK_INSTRUCTIONS * 160)

struct block blocks[MAX_BLOCKS];
struct site sites[MAX_SITES];
u32 branch_table[BRANCH_ENTRIES];

/* Among the engine's other variables, so that translated code reaches them from rip. */
static _Alignas(PAGE_BYTES) u8 code[CODE_BYTES];
static u8 sources[SOURCE_BYTES];
static u32 buckets[1 << BUCKET_BITS];
static struct emitter emitter;
static size_t nr_blocks, source_bytes;
static u64 code_stamp;

/* The blocks that may run without a comparison. */
static struct trusted {
	u32 indexes[MAX_BLOCKS];
	size_t nr;
} stable_blocks, unstable_blocks;

static void forget_all(void)
{
	memset(buckets, 0, sizeof(buckets));
	memset(branch_table, 0, sizeof(branch_table));
	blocks[0] = (struct block){ .entry = call_dispatch };
	nr_blocks = 1;
	source_bytes = stable_blocks.nr = unstable_blocks.nr = 0;
	emitter = (struct emitter){ code, sites };
}

int blocks_init(void)
{
	forget_all();
	decode_init();
	if (!emit_init())
		return EPROTO;
	return mprotect(code, sizeof(code), PROT_READ | PROT_WRITE | PROT_EXEC) ? errno : 0;
}

static void doubt(struct trusted *trusted)
{
	while (trusted->nr)
		blocks[trusted->indexes[--trusted->nr]].entry = call_dispatch;
}

void blocks_use_stamp(u64 stamp)
{
	if (stamp != code_stamp)
		doubt(&stable_blocks);
	code_stamp = stamp;
}

void blocks_doubt_unstable(void)
{
	doubt(&unstable_blocks);
}

u32 blocks_index_of(u64 address)
{
	u32 *bucket = &buckets[address * 0x9e3779b97f4a7c15ULL >> (64 - BUCKET_BITS)];

	for (u32 i = *bucket; i; i = blocks[i].next) {
		if (blocks[i].address == address)
			return i;
	}
	blocks[nr_blocks] = (struct block){ address, call_dispatch, .next = *bucket };
	return *bucket = nr_blocks++;
}

/* A block needs a record, and one for each of the two that it can branch to. */
static bool has_room(void)
{
	return nr_blocks + 3 <= MAX_BLOCKS && emitter.at + BLOCK_CODE_BYTES <= code + CODE_BYTES &&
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
		engine_end(END_ENOUGH);
	if (!has_room())
		forget_all();
	block_index = branch_table[cpu.rip % BRANCH_ENTRIES] = blocks_index_of(cpu.rip);
	block = &blocks[block_index];
	if (block->entry == call_dispatch) {
		struct trusted *trusted;

		if (!is_current(block, &stable))
			translate(block, &stable);
		trusted = stable ? &stable_blocks : &unstable_blocks;
		trusted->indexes[trusted->nr++] = block_index;
		block->entry = code + block->code;
	}
	jump_to = block->entry;
}
