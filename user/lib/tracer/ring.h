/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The memory that the Valgrind tool shares with libktlb. The tool fills epochs and the library
 * empties them. No page loses its translation inside an epoch: before a call that would do that,
 * the tool ends the epoch and waits until its pages have been captured.
 */
#ifndef KTLB_TRACER_RING_H
#define KTLB_TRACER_RING_H

#include "ktlb_uapi.h"

#define RING_VERSION 1
#define RING_EPOCHS 8
#define EPOCH_PAGES 32768
#define EPOCH_RANGES 4096
#define FILTER_SLOTS 64

#define EPOCH_FRESH 1	/* the first of a new program image */
#define EPOCH_LAST 2	/* the image may end after it, so capture all of it */
#define EPOCH_REMOVED 4 /* the changed range lost its pages */

struct epoch {
	__u32 nr, flags;
	__u64 instructions;
	struct ktlb_range changed; /* since the epoch before */
	/* The program's own part of the address space; with none, it is as before. */
	__u32 nr_ranges;
	struct ktlb_range ranges[EPOCH_RANGES];
	/* Each page stands for as many accesses as its weight; all but the first hit in L1. */
	__u64 pages[EPOCH_PAGES];
	__u32 weights[EPOCH_PAGES];
};

enum ring_state {
	RING_STARTING,
	RING_TRACING,
	RING_EXEC,
	RING_EXITED,
	RING_LIMIT,
	RING_STOPPED
};

struct ring {
	/* Set before the tool starts. */
	__u32 version;
	__s32 owner;
	__u32 wants_mapping, wants_thp, finish;
	__u64 skip, limit;
	__u64 filter_mask, huge_filter_mask;

	/* Written by the tool. */
	__u32 published, state, forks;
	__u64 executed; /* as of the last epoch; an exec goes on from it */

	/* Written by the library. The two counters and published are futexes. */
	__u32 captured, released, stop;

	struct epoch epochs[RING_EPOCHS];
};

#endif
