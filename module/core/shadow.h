/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The shadow of an address space: its extents, histogram, K and aligned entries.
 *
 * The aligned entries are held run-length coded, as the chunks that give them, and are expanded
 * when read. The shadow knows no page tables and takes no lock: its owner does both.
 */
#ifndef KTLB_CORE_SHADOW_H
#define KTLB_CORE_SHADOW_H

#include "aligned.h"
#include "store.h"

/* Zeroed, it is empty. */
struct ktlb_shadow {
	struct ktlb_store store;
	struct ktlb_histogram hist;
	u32 k_mask;
	u64 aligned_entries;
	u64 generation; /* grows with every change */
	u64 entries_rewritten;
	u64 shootdowns;

	/* Optional. Told of each change with the whole chunks around it, before and after. */
	void (*observer)(void *context, struct ktlb_extents old, struct ktlb_extents new);
	void *context;
};

/*
 * Makes @walked, sorted and inside @range, the content of @range. The time taken follows the
 * extents in the range and in the two chunks at its edges. Fails without effect.
 */
int ktlb_shadow_replace(struct ktlb_shadow *shadow, struct ktlb_range range,
			struct ktlb_extents walked);

/* Rebuilds the aligned entries for a new K, if it is new. */
void ktlb_shadow_set_k(struct ktlb_shadow *shadow, u32 k_mask);

/* Stores up to @room aligned entries of @range, and moves range->start past them. */
size_t ktlb_shadow_aligned(const struct ktlb_shadow *shadow, struct ktlb_range *range,
			   struct ktlb_aligned *out, size_t room);

/* Fills in all but full_scans and updates, which the owner counts. */
void ktlb_shadow_status(const struct ktlb_shadow *shadow, struct ktlb_status *status);

/* Frees and forgets the mapping. The counters stay. */
void ktlb_shadow_clear(struct ktlb_shadow *shadow);

#endif
