// SPDX-License-Identifier: GPL-2.0
/*
 * Replays samples. A real TLB has seen millions of accesses between two of them, so uncounted
 * draws keep the TLBs warm. Timed samples are biased, and some give their place to a draw.
 */
#include "replay/replay.h"

#define DRAWS_A_SAMPLE 32
/* More than this would only replace the entries of the first ones. */
#define MAX_OWED (16 * TLB_BLOCK)

/* Returns the misses of base among @nr pages, at most TLB_BLOCK. */
static u64 run_pages(struct ktlb_replay *replay, const uint64_t *pages, size_t nr, bool counted)
{
	struct l2_counters kept[MAX_L2S] = { 0 };
	u64 unmapped, misses;

	replay_drain(replay);
	for (size_t i = 0; i < replay->nr_l2s; i++)
		kept[i] = replay->l2s[i].count;
	unmapped = l1_replay(&replay->l1, &replay->index, pages, NULL, nr, replay->filling);
	replay_drain(replay);
	misses = replay->l2s[0].count.misses - kept[0].misses;
	for (size_t i = 0; !counted && i < replay->nr_l2s; i++)
		replay->l2s[i].count = kept[i];
	replay->unmapped_accesses += counted ? unmapped : 0;
	return misses;
}

static bool is_mapped(struct ktlb_replay *replay, u64 page)
{
	return region_maps(page_index_region(&replay->index, page), page);
}

/* A sample of an unmapped page stays as it is, so that it is counted as one. */
static void replay_timed(struct ktlb_replay *replay, uint64_t sample)
{
	uint64_t page = resampler_correct(&replay->resampler, sample);
	bool stays = page == sample || !is_mapped(replay, sample) || !is_mapped(replay, page);

	if (!stays)
		run_pages(replay, &page, 1, true);
	replay->sample_misses += run_pages(replay, &sample, 1, stays);
}

static void warm_up(struct ktlb_replay *replay, const struct ktlb_stream_event *event)
{
	uint64_t pages[TLB_BLOCK];

	resampler_add(&replay->resampler, event->pages, event->nr);
	replay->owed_draws = ktlb_min(replay->owed_draws + event->nr * DRAWS_A_SAMPLE, MAX_OWED);
	if (replay->owed_draws >= TLB_BLOCK)
		resampler_refresh(&replay->resampler, event->timed);
	for (; replay->owed_draws >= TLB_BLOCK; replay->owed_draws -= TLB_BLOCK) {
		size_t nr = 0;

		for (size_t i = 0; i < TLB_BLOCK; i++) {
			pages[nr] = resampler_draw(&replay->resampler);
			nr += is_mapped(replay, pages[nr]);
		}
		run_pages(replay, pages, nr, false);
	}
}

void replay_samples(struct ktlb_replay *replay, const struct ktlb_stream_event *event)
{
	size_t step = event->timed && replay->resampler.nr ? 1 : TLB_BLOCK;

	for (size_t i = 0; i < event->nr; i += step) {
		if (step == 1)
			replay_timed(replay, event->pages[i]);
		else
			replay->sample_misses += run_pages(replay, event->pages + i,
							   ktlb_min(event->nr - i, step), true);
	}
	replay->accesses += event->nr;
	if (!replay->config.raw_samples)
		warm_up(replay, event);
}

uint64_t ktlb_replay_sample_misses(const struct ktlb_replay *replay)
{
	return replay->sample_misses;
}
