/* SPDX-License-Identifier: GPL-2.0 */
/* What pagemap.c shares with smaps.c, which makes up for a kernel without PAGEMAP_SCAN. */
#ifndef KTLB_PAGEMAP_H
#define KTLB_PAGEMAP_H

#include "mapping/process.h"

struct vma_facts {
	bool is_hugetlb;
	u8 hugetlb_leaf;  /* its pages' order, or the largest leaf of the model that fits */
	bool unused;	  /* smaps shows nothing resident */
	bool skip;	  /* it is a large reservation, and is not read */
	u64 pmd_leaves;	  /* how many smaps counts */
	u64 leaves_given; /* how many of those have been matched to extents */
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
/* Turns into base pages what looks like a PMD leaf but is not. Returns 0 or -ENOMEM. */
int smaps_settle_leaves(struct pagemap *pagemap, struct ktlb_mapping *mapping);

#endif
