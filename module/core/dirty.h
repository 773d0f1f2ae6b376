/* SPDX-License-Identifier: GPL-2.0 */
/* The ranges that await a new walk. It never allocates, so it is safe in any context. */
#ifndef KTLB_CORE_DIRTY_H
#define KTLB_CORE_DIRTY_H

#include "env.h"

#define KTLB_DIRTY_SLOTS 128

/* Zeroed, it is empty. */
struct ktlb_dirty {
	size_t nr;
	struct ktlb_range at[KTLB_DIRTY_SLOTS + 1]; /* sorted and apart */
};

/*
 * Adds [start, end), rounded out to whole page tables. When the slots run out, the two closest
 * ranges become one, so more is walked but nothing is forgotten.
 */
void ktlb_dirty_add(struct ktlb_dirty *dirty, u64 start, u64 end);

bool ktlb_dirty_overlaps(const struct ktlb_dirty *dirty, u64 start, u64 end);

/* Widens @range to any leaf larger than a region that @walked shows it to cut. Returns whether it
 * grew. */
bool ktlb_dirty_widen(struct ktlb_range *range, const struct ktlb_extent *walked, size_t nr);

#endif
