/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Measures how far a working set moves between bursts, which is what makes their TLBs stale.
 *
 * A page that a burst meets in its counted part may lie in a block that its own warming part
 * touched, or in one that the warming part of an earlier burst did. If the working set stays put,
 * the two are as likely. The drift is the share of such pages by which the first is more likely.
 */
#ifndef KTLB_REPLAY_DRIFT_H
#define KTLB_REPLAY_DRIFT_H

#include "util/util.h"

/* A burst is compared with the one this many before it, or with the first. */
#define DRIFT_LAG 8
#define DRIFT_PAGES 256

/* What one set of TLBs has been warmed with. Zeroed, it has had no burst. */
struct drift_history {
	struct drift_sample {
		u16 blocks[DRIFT_PAGES]; /* hashed, for each page in the order in which it was met
					  */
		size_t nr;
	} ring[DRIFT_LAG];
	u64 nr_bursts;
};

/* These add up over bursts. The drift is moved / pages. */
struct drift {
	double moved, pages;
};

/* Counts each page @weight times, and adds @burst to @history. */
struct drift drift_of_burst(struct drift_history *history, const struct ktlb_stream_event *burst,
			    u64 weight);

#endif
