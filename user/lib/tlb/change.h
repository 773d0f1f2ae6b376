/* SPDX-License-Identifier: GPL-2.0 */
/* What has happened to the mapping since the last access, gathered for one pass over the TLBs. */
#ifndef KTLB_TLB_CHANGE_H
#define KTLB_TLB_CHANGE_H

#include "core/dirty.h"
#include "tlb/entry.h"

/* Zeroed, it is empty. */
struct change {
	struct ktlb_range *pages; /* exactly those that differ */
	size_t nr, capacity;
	struct ktlb_dirty near; /* at least the chunks around them */
	bool invalidates;	/* a page that was mapped is among them */
	bool failed;		/* out of memory */
};

/* Takes the arguments of a shadow's observer, and returns the span of both lists. */
struct ktlb_range change_add(struct change *change, struct ktlb_extents old,
			     struct ktlb_extents new);
/* Must come between the last change_add() and the first question. */
void change_seal(struct change *change);
void change_reset(struct change *change);

bool change_is_near(const struct change *change, struct ktlb_range span);
bool change_touches(const struct change *change, struct ktlb_range span);
bool change_drops(const struct change *change, u64 key);

#endif
