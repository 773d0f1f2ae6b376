/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The translated blocks, which are kept from burst to burst. A block that is in doubt is compared
 * with the bytes that it was made from before it runs again.
 */
#ifndef KTLB_COPY_BLOCKS_H
#define KTLB_COPY_BLOCKS_H

#include "copy/engine/runtime.h"

void blocks_forget_all(void);
/* How many more records there can be. */
size_t blocks_room(void);
/* Lets a block that is in doubt run, from @entry. Unless it is @stable, a JIT may rewrite it. */
void blocks_trust(u32 index, const void *entry, bool stable);
/* Doubts all blocks, unless @stamp is that of the last burst. */
void blocks_use_stamp(u64 stamp);
/* Doubts the blocks that a JIT could have rewritten. */
void blocks_doubt_unstable(void);
/* The index of the block at @address, which gets a record if it has none. */
u32 blocks_index_of(u64 address);

/* What the block adds to the tally. */
static inline u32 block_tally(const struct block *block)
{
	return 1 | block->instructions << TALLY_INSTRUCTIONS_SHIFT |
	       block->accesses << TALLY_ACCESSES_SHIFT;
}

#endif
