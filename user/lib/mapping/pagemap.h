/* SPDX-License-Identifier: GPL-2.0 */
/* What pagemap.c shares with smaps.c, which makes up for a kernel without PAGEMAP_SCAN. */
#ifndef KTLB_PAGEMAP_H
#define KTLB_PAGEMAP_H

#include "mapping/process.h"

struct vma_facts {
	u8 hugetlb_leaf; /* 0 for other VMAs */
	bool unused;	 /* smaps shows nothing resident */
	bool skip;
	u64 pmd_leaves; /* by smaps */
	u64 leaves_given;
};

struct pagemap {
	struct ktlb_process *process;
	int fd;
	bool can_scan, has_smaps;
	struct ktlb_vmas vmas;
	struct vma_facts *facts; /* one for each VMA */
};

/* Fills in the facts that come from smaps, once. */
void smaps_read(struct pagemap *pagemap);
/* Turns back to 4K the extents that look like 2M leaves but are not. Returns 0 or -ENOMEM. */
int smaps_settle_leaves(struct pagemap *pagemap, struct ktlb_mapping *mapping);

#endif
