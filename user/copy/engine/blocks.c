// SPDX-License-Identifier: GPL-2.0
#include "copy/engine/blocks.h"

#define MAX_BLOCKS (1 << 18)
#define BUCKET_BITS 16

struct block blocks[MAX_BLOCKS];
u32 branch_table[BRANCH_ENTRIES];

static u32 buckets[1 << BUCKET_BITS];
static size_t nr_blocks;
static u64 code_stamp;

/* The blocks that may run without a comparison. */
static struct trusted {
	u32 indexes[MAX_BLOCKS];
	size_t nr;
} stable_blocks, unstable_blocks;

void blocks_forget_all(void)
{
	memset(buckets, 0, sizeof(buckets));
	memset(branch_table, 0, sizeof(branch_table));
	blocks[0] = (struct block){ .entry = call_dispatch };
	nr_blocks = 1;
	stable_blocks.nr = unstable_blocks.nr = 0;
}

size_t blocks_room(void)
{
	return MAX_BLOCKS - nr_blocks;
}

void blocks_trust(u32 index, const void *entry, bool stable)
{
	struct trusted *trusted = stable ? &stable_blocks : &unstable_blocks;

	trusted->indexes[trusted->nr++] = index;
	blocks[index].entry = entry;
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
