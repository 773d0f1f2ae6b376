// SPDX-License-Identifier: GPL-2.0
#include "replay/pipeline.h"

#define MAX_DEFAULT_THREADS 8
/* Outgrown entries age out; look this often for whether they have. */
#define REVIEW_BATCHES 32
/* Waking the other threads costs more than replaying this many misses. */
#define SMALL_BATCH 256

int pipeline_init(struct pipeline *pipeline, unsigned int threads)
{
	if (!threads)
		threads = ktlb_min(ktlb_nr_cpus(), MAX_DEFAULT_THREADS);
	pool_init(&pipeline->pool, threads - 1);
	pipeline->filling.batch = calloc(1, sizeof(struct batch));
	pipeline->running.batch = calloc(1, sizeof(struct batch));
	return pipeline->filling.batch && pipeline->running.batch ? 0 : -ENOMEM;
}

void pipeline_destroy(struct pipeline *pipeline)
{
	pool_destroy(&pipeline->pool);
	free(pipeline->filling.batch);
	free(pipeline->running.batch);
}

static const struct page *misses_for(const struct pipeline *pipeline, const struct l2 *l2,
				     size_t *nr)
{
	return batch_misses(pipeline->running.batch, l2->scheme->view, nr);
}

/* The caller's thread has run it already. */
static bool is_reported(const struct pipeline *pipeline, const struct l2 *l2)
{
	return pipeline->report && l2 == &pipeline->running.core->l2s[pipeline->reported_l2];
}

/* Many L2s are alike for long stretches, as those of kalign2 and kalign3 with one K are. */
static void pair_twins(struct pipeline *pipeline, bool is_worthwhile)
{
	struct core *core = pipeline->running.core;
	size_t nr;

	for (struct l2 *l2 = core->l2s; l2 < core->l2s + core->plan->nr_l2s; l2++) {
		l2->next_twin = NULL;
		l2->follows_twin = false;
		if (!is_worthwhile || is_reported(pipeline, l2))
			continue;
		for (struct l2 *other = core->l2s; other < l2 && !l2->follows_twin; other++) {
			if (other->follows_twin || is_reported(pipeline, other) ||
			    misses_for(pipeline, other, &nr) != misses_for(pipeline, l2, &nr) ||
			    !l2_are_twins(other, l2))
				continue;
			l2->follows_twin = true;
			l2->next_twin = other->next_twin;
			other->next_twin = l2;
		}
	}
}

/*
 * There are two rounds of tasks. The first has the schemes that replay pages themselves, which take
 * longest, so that no thread is left to finish one of them alone.
 */
static void run_l2(void *context, size_t task)
{
	struct pipeline *pipeline = context;
	struct core *core = pipeline->running.core;
	size_t nr, nr_l2s = core->plan->nr_l2s;
	struct l2 *l2 = &core->l2s[task % nr_l2s];
	struct l2_counters before;
	const struct page *pages;

	if ((task < nr_l2s) != !!l2->scheme->replay || l2->follows_twin ||
	    is_reported(pipeline, l2))
		return;
	pages = misses_for(pipeline, l2, &nr);
	before = l2->count;
	l2->count = (struct l2_counters){ 0 };
	l2_replay(l2, pages, nr);
	for (struct l2 *twin = l2->next_twin; twin; twin = twin->next_twin)
		l2_follow_twin(twin, l2, &l2->count);
	l2_counters_add(&l2->count, &before);
}

static void dispatch(struct pipeline *pipeline)
{
	struct stage full = pipeline->filling;
	size_t nr = batch_size(full.batch);
	struct batch *empty = pipeline->running.batch;

	full.batch->split &= nr > 0;
	if (!nr)
		return;
	pool_finish(&pipeline->pool);
	batch_clear(empty);
	pipeline->filling.batch = empty;
	pipeline->running = full;

	if (full.core->batches == REVIEW_BATCHES) {
		core_review(full.core);
		full.core->batches = 0;
	}
	pair_twins(pipeline, nr >= full.core->plan->config.l2.entries / 2);
	if (nr >= SMALL_BATCH) {
		full.core->batches++;
		pool_start(&pipeline->pool, run_l2, pipeline, 2 * full.core->plan->nr_l2s);
		return;
	}
	for (size_t i = 0; i < 2 * full.core->plan->nr_l2s; i++)
		run_l2(pipeline, i);
}

void pipeline_drain(struct pipeline *pipeline)
{
	dispatch(pipeline);
	pool_finish(&pipeline->pool);
}

/* Runs one block through L1 and then, a page at a time, through the L2 whose misses are wanted. */
static u64 feed_and_report(struct pipeline *pipeline, const struct ktlb_stream_event *accesses,
			   size_t first, size_t nr, bool report)
{
	struct core *core = pipeline->filling.core;
	struct l2 *l2 = &core->l2s[pipeline->reported_l2];
	struct batch *batch = pipeline->filling.batch;
	const struct page *pages;
	struct origins origins;
	size_t before, after;
	const u16 *origin;
	u64 unmapped;

	batch_misses(batch, l2->scheme->view, &before);
	unmapped = l1_replay(&core->l1, &core->space->index, accesses->pages + first,
			     accesses->weights ? accesses->weights + first : NULL, nr, batch,
			     &origins);
	pages = batch_misses(batch, l2->scheme->view, &after);
	origin = origins.of[l2->scheme->view];
	if (!report) {
		l2_replay(l2, pages + before, after - before);
		return unmapped;
	}
	for (size_t i = before; i < after; i++) {
		struct ktlb_miss miss = { accesses->pid, accesses->tid, pages[i].vpn, 0 };
		u64 misses = l2->count.misses;

		l2_replay(l2, &pages[i], 1);
		if (l2->count.misses == misses)
			continue;
		miss.ip = accesses->ips ? accesses->ips[first + origin[i - before]] : 0;
		pipeline->report(pipeline->context, &miss);
	}
	return unmapped;
}

u64 pipeline_feed(struct pipeline *pipeline, struct core *core,
		  const struct ktlb_stream_event *accesses, bool report)
{
	struct stage *filling = &pipeline->filling;
	u64 unmapped = 0;

	if (filling->core != core) {
		dispatch(pipeline);
		filling->core = core;
	}
	for (size_t done = 0; done < accesses->nr; done += TLB_BLOCK) {
		size_t nr = ktlb_min(accesses->nr - done, TLB_BLOCK);

		if (batch_size(filling->batch) + nr > BATCH_PAGES)
			dispatch(pipeline);
		if (pipeline->report)
			unmapped += feed_and_report(pipeline, accesses, done, nr, report);
		else
			unmapped +=
				l1_replay(&core->l1, &core->space->index, accesses->pages + done,
					  accesses->weights ? accesses->weights + done : NULL, nr,
					  filling->batch, NULL);
	}
	return unmapped;
}
