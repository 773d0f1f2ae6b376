/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Draws accesses like those that a sampler has lately seen.
 *
 * A page that was sampled twice stands for itself, and one sampled once for any page out to its
 * neighbours. A timer samples time rather than accesses, so it undercounts those that the caches
 * make quick: timed samples weigh more where they lie close together.
 */
#ifndef KTLB_REPLAY_RESAMPLER_H
#define KTLB_REPLAY_RESAMPLER_H

#include "util/util.h"

#define RESAMPLER_WINDOW 512

/* Zeroed, it is empty. */
struct resampler {
	u64 recent[RESAMPLER_WINDOW], seen, random;
	struct neighbourhood {
		u64 sample, first, pages;
		u32 weight, weight_so_far;
	} pool[RESAMPLER_WINDOW];
	size_t nr;
};

void resampler_add(struct resampler *resampler, const uint64_t *pages, size_t nr);
/* Makes the pool anew from the latest samples. */
void resampler_refresh(struct resampler *resampler, bool timed);

/* These two need a pool that is not empty, and may give a page that is unmapped. */
u64 resampler_draw(struct resampler *resampler);
/* Returns @sample, or a draw in its place just often enough to give each page its weight. */
u64 resampler_correct(struct resampler *resampler, u64 sample);

#endif
