// SPDX-License-Identifier: GPL-2.0
/* The core's allocator in user space. It stands alone so that a test can link in its own. */
#include <stdlib.h>

#include "core/env.h"

void *ktlb_core_alloc(size_t bytes)
{
	return malloc(bytes);
}

void ktlb_core_free(void *block, size_t bytes)
{
	(void)bytes;
	free(block);
}
