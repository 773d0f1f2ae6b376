/* SPDX-License-Identifier: GPL-2.0 */
/*
 * One pass for all schemes. The caller's thread runs a core's L1, and describes each miss once.
 * That core's L2s take a batch of misses on other threads, while the caller fills the next batch.
 */
#ifndef KTLB_REPLAY_PIPELINE_H
#define KTLB_REPLAY_PIPELINE_H

#include "replay/core.h"
#include "util/pool.h"

struct stage {
	struct core *core;
	struct batch *batch;
};

struct pipeline {
	struct stage filling, running;
	struct pool pool;

	/* Optional: the misses of one L2 are reported, and the caller's thread runs that L2. */
	ktlb_miss_fn *report;
	void *context;
	size_t reported_l2;
};

/* @pipeline is zeroed. Returns 0 or -ENOMEM; destroy it either way. */
int pipeline_init(struct pipeline *pipeline, unsigned int threads);
void pipeline_destroy(struct pipeline *pipeline);

/*
 * Replays the pages and weights of @accesses on @core, and with @report reports their misses.
 * Returns the accesses to unmapped pages.
 */
u64 pipeline_feed(struct pipeline *pipeline, struct core *core,
		  const struct ktlb_stream_event *accesses, bool report);
/* Finishes every access so far. Until then, only the pipeline may touch an L2. */
void pipeline_drain(struct pipeline *pipeline);

#endif
