/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A mapping as it was at its peak, when most pages were mapped.
 *
 * A growing program passes a new peak all the time, so a copy of each would cost too much. We keep
 * what each change since the peak has replaced, and undo those changes when the peak is asked for.
 */
#ifndef KTLB_REPLAY_PEAK_H
#define KTLB_REPLAY_PEAK_H

#include "mapping/mapping.h"

struct undo_step {
	struct ktlb_range span;
	size_t first, nr; /* the extents that it held */
};

/* Zeroed, it is at the peak of an empty mapping. */
struct peak {
	u64 pages;
	bool passed;	/* the mapping is smaller now */
	bool forgotten; /* its figures have been taken, so changes need not be kept */
	struct undo_step *steps;
	size_t nr_steps, capacity;
	struct ktlb_mapping replaced;
};

/* The mapping as it stands, of @pages pages, is the new peak. */
void peak_restart(struct peak *peak, u64 pages);
/* Notes that @old, all that @span held, has been replaced. Returns 0 or -ENOMEM. */
int peak_note_change(struct peak *peak, struct ktlb_range span, struct ktlb_extents old);
/* Gives the mapping at the peak, from the one in @store, and forgets it. Returns 0 or -ENOMEM. */
int peak_take_mapping(struct peak *peak, const struct ktlb_store *store,
		      struct ktlb_mapping *mapping);
void peak_destroy(struct peak *peak);

#endif
