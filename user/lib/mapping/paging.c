// SPDX-License-Identifier: GPL-2.0
#include "util/util.h"

/* A page table fills one base page with entries of 8 bytes. */
#define PAGING(shift)                               \
	{                                           \
		(shift), (shift)-3, 2 * ((shift)-3) \
	}

static const struct ktlb_paging known[] = { PAGING(12), PAGING(14), PAGING(16) };

const struct ktlb_paging *ktlb_paging_of(unsigned int page_shift)
{
	for (size_t i = 0; i < ARRAY_SIZE(known); i++) {
		if (known[i].page_shift == page_shift || !page_shift)
			return &known[i];
	}
	return NULL;
}
