// SPDX-License-Identifier: GPL-2.0
/* arm64 does not describe its TLBs. Only the size of a contiguous block is architectural. */
#include "probe/probe.h"

void cpu_identify(struct ktlb_probe *probe)
{
	probe->stated_block = 1U << probe->paging->contiguous_order;
}
