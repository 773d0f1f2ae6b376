// SPDX-License-Identifier: GPL-2.0
/* arm64 does not describe its TLBs. Only the size of a contiguous block is architectural. */
#include "probe/probe.h"

void cpu_identify(struct ktlb_probe *probe)
{
	unsigned int shift = probe->paging->page_shift;

	probe->stated_block = shift == 12 ? 16 : shift == 14 ? 128 : 32;
}
