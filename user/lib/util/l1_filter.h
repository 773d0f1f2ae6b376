/* SPDX-License-Identifier: GPL-2.0 */
/*
 * An access to the page that its L1 set saw last must hit, and changes nothing. Both the replay
 * and the tracer drop such accesses early, with a small table of the last page of each set.
 */
#ifndef KTLB_UTIL_L1_FILTER_H
#define KTLB_UTIL_L1_FILTER_H

#include "util/util.h"

#define L1_FILTER_SLOTS 64

/* The low bits of a page number that pick its slot. Pages of one set share a slot. */
static inline u64 l1_filter_mask(struct ktlb_geometry geometry)
{
	unsigned int sets = geometry.entries / geometry.ways;

	/* Pages of one set agree in the low bits only as far as 2^n divides the sets. */
	return ktlb_min(sets & -sets, L1_FILTER_SLOTS) - 1;
}

#endif
