/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A batch is the library's private copy of an epoch. The traced program can write to its ring at
 * any time, and may have less privilege than we do, so nothing there is used in place.
 */
#ifndef KTLB_TRACER_BATCH_H
#define KTLB_TRACER_BATCH_H

#include "tracer/ring.h"
#include "util/util.h"

struct batch {
	struct epoch epoch;
	size_t nr_pages;
	u64 instructions;
	bool unfinished; /* the tool was still filling the epoch */
};

/* Returns false if the epoch is not one that the tool can have written. */
bool batch_copy(struct batch *batch, const struct epoch *shared);

#endif
