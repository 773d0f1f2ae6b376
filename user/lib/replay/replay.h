/* SPDX-License-Identifier: GPL-2.0 */
/* The state of a replay, which replay.c drives and result.c reads out. */
#ifndef KTLB_REPLAY_REPLAY_H
#define KTLB_REPLAY_REPLAY_H

#include "core/shadow.h"
#include "tlb/change.h"
#include "tlb/l1.h"
#include "tlb/l2.h"
#include "replay/resampler.h"
#include "util/pool.h"

#define MAX_L2S (1 + MAX_SCHEMES + KTLB_K_MAX)

struct ktlb_replay {
	struct ktlb_config config;
	struct spec specs[MAX_SCHEMES];
	size_t nr_specs;

	struct ktlb_shadow shadow;
	struct census census;
	struct page_index index;
	struct change change;

	struct resampler resampler;
	u64 owed_draws, sample_misses;

	struct l1 l1;
	struct l2 *l2s; /* base is the first */
	size_t nr_l2s;
	struct batch *filling, *running;
	struct pool pool;
	unsigned int batches; /* since the unsettled entries were last looked at */

	u64 accesses, instructions, unmapped_accesses;
	u64 counted_from;	 /* the instructions at the last reset */
	u64 next_k, next_anchor; /* when to choose again, in instructions; 0 is now */
	u64 next_coverage, coverage_samples;

	struct ktlb_figures result;
	struct ktlb_scheme_figures results[MAX_SCHEMES];
	const struct ktlb_scheme_figures *listed[MAX_SCHEMES];
	struct compat_result *compat;
	struct ktlb_survey *survey;
	u64 survey_generation;
};

struct l2 *replay_find(struct ktlb_replay *replay, const struct scheme *scheme,
		       unsigned int argument);
/* Finishes every access so far. */
void replay_drain(struct ktlb_replay *replay);
/* Brings the TLBs and K up to date with the mapping. */
int replay_catch_up(struct ktlb_replay *replay, struct ktlb_error *error);
/* samples.c */
void replay_samples(struct ktlb_replay *replay, const struct ktlb_stream_event *event);

#endif
