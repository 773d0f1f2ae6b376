// SPDX-License-Identifier: GPL-2.0
/* The allocator behind every target and shadow, which holds them all under max_kb. */
#include <linux/mm.h>
#include <linux/slab.h>

#include "module.h"

static atomic_long_t used_bytes;
static atomic_t refusals;

void *ktlb_core_alloc(size_t bytes)
{
	void *block = NULL;

	if (atomic_long_add_return(bytes, &used_bytes) > READ_ONCE(ktlb_knobs.max_kb) * 1024L)
		atomic_inc(&refusals);
	else if (bytes <= INT_MAX) /* Failing is better than waking the OOM killer. */
		block = kvmalloc(bytes, GFP_KERNEL | __GFP_RETRY_MAYFAIL | __GFP_NOWARN);
	if (!block)
		atomic_long_sub(bytes, &used_bytes);
	return block;
}

void ktlb_core_free(void *block, size_t bytes)
{
	if (!block)
		return;
	kvfree(block);
	atomic_long_sub(bytes, &used_bytes);
}

unsigned long ktlb_memory_used(void)
{
	return atomic_long_read(&used_bytes);
}

/* Grows whenever the limit, rather than a shortage, fails an allocation. */
unsigned int ktlb_memory_refusals(void)
{
	return atomic_read(&refusals);
}
