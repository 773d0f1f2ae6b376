// SPDX-License-Identifier: GPL-2.0
/*
 * Replays samples. A real TLB has seen millions of accesses between two of them, so we keep the
 * TLBs warm with draws: made-up accesses near the latest samples, which are not counted. Samples
 * taken by a timer are biased toward slow accesses, so some give their place in the count to a
 * draw.
 */
#include "replay/replay.h"

#define DRAWS_A_SAMPLE 32
/* More than this would only replace the entries of the first ones. */
#define MAX_OWED (16 * TLB_BLOCK)

/* Returns the misses of base among @accesses. Only real samples have IPs, and are reported. */
static u64 run(struct replay_process *process, struct core *core,
	       const struct ktlb_stream_event *accesses, bool counted)
{
	struct pipeline *pipeline = &process->machine->pipeline;
	u64 misses;

	if (!counted)
		return replay_process_warm(process, core, accesses, accesses->ips);
	pipeline_drain(pipeline);
	misses = core->l2s[0].count.misses;
	process->unmapped_accesses += pipeline_feed(pipeline, core, accesses, accesses->ips);
	pipeline_drain(pipeline);
	return core->l2s[0].count.misses - misses;
}

static void run_draws(struct replay_process *process, struct core *core, const uint64_t *pages,
		      size_t nr, bool counted)
{
	run(process, core, &(struct ktlb_stream_event){ .pages = pages, .nr = nr }, counted);
}

static bool is_mapped(struct core *core, u64 page)
{
	return region_maps(page_index_region(&core->space->index, page), page);
}

/* A sample of an unmapped page stays as it is, so that it is counted as one. */
static u64 run_timed(struct replay_process *process, struct core *core,
		     const struct ktlb_stream_event *event)
{
	struct ktlb_stream_event one = *event;
	u64 misses = 0;

	one.nr = 1;
	for (size_t i = 0; i < event->nr; i++, one.pages++, one.ips++) {
		uint64_t draw = resampler_correct(core->resampler, *one.pages);
		bool stays = draw == *one.pages || !is_mapped(core, *one.pages) ||
			     !is_mapped(core, draw);

		if (!stays)
			run_draws(process, core, &draw, 1, true);
		misses += run(process, core, &one, stays);
	}
	return misses;
}

static void warm_up(struct replay_process *process, struct core *core,
		    const struct ktlb_stream_event *event)
{
	uint64_t pages[TLB_BLOCK];

	resampler_add(core->resampler, event->pages, event->nr);
	core->owed_draws = ktlb_min(core->owed_draws + event->nr * DRAWS_A_SAMPLE, MAX_OWED);
	if (core->owed_draws >= TLB_BLOCK)
		resampler_refresh(core->resampler, event->timed);
	for (; core->owed_draws >= TLB_BLOCK; core->owed_draws -= TLB_BLOCK) {
		size_t nr = 0;

		for (size_t i = 0; i < TLB_BLOCK; i++) {
			pages[nr] = resampler_draw(core->resampler);
			nr += is_mapped(core, pages[nr]);
		}
		run_draws(process, core, pages, nr, false);
	}
}

ssize_t replay_samples(struct replay_process *process, struct core *core,
		       const struct ktlb_stream_event *event)
{
	u64 misses;

	process->accesses += event->nr;
	if (core->plan->config.raw_samples)
		return (ssize_t)run(process, core, event, true);
	if (!core->resampler)
		core->resampler = calloc(1, sizeof(*core->resampler));
	if (!core->resampler)
		return -ENOMEM;
	misses = event->timed && core->resampler->nr ? run_timed(process, core, event) :
						       run(process, core, event, true);
	warm_up(process, core, event);
	return (ssize_t)misses;
}
