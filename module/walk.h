/* SPDX-License-Identifier: GPL-2.0 */
#ifndef KTLB_WALK_H
#define KTLB_WALK_H

#include <linux/mm_types.h>

#include "core/extent.h"

struct ktlb_walk {
	struct ktlb_range todo; /* the walk moves todo.start on */
	struct ktlb_extent *out;
	size_t room, nr;

	/* If the mmap lock is busy: poll for this long in all, then queue for it or give up. */
	unsigned int poll_us;
	bool may_queue;

	struct ktlb_range migrating; /* spans the migration entries met; empty if none */
	bool met_inaccessible;	     /* a page was PROT_NONE, or marked for a NUMA hint */
};

int ktlb_walk(struct mm_struct *mm, struct ktlb_walk *walk);

#endif
