// SPDX-License-Identifier: GPL-2.0
/*
 * One pass for all schemes. The caller's thread runs L1 and describes each miss once; the L2s
 * take a batch of misses in parallel while it fills the next.
 */
#include "replay/replay.h"

/* A synthetic mapping has no end, so K and the entries needed come from its first 8 GiB. */
#define SYNTH_SAMPLE_PAGES (1ULL << 21)
#define COVERAGE_INTERVAL (1ULL << 24)
/* Outgrown entries age out; look this often for whether they have. */
#define REVIEW_BATCHES 32
/* Waking the helpers costs more than replaying this many misses. */
#define SMALL_BATCH 256
/* Feed a big mapping in pieces, to keep the shadow's scratch memory small. */
#define MAPPING_PIECE 65536

static void run_l2(void *context, size_t task)
{
	struct ktlb_replay *replay = context;
	const struct batch *batch = replay->running;
	struct l2 *l2 = &replay->l2s[task];

	if (l2->scheme->ignores_leaves && batch->split)
		l2_replay(l2, batch->base_pages, batch->nr_base);
	else
		l2_replay(l2, batch->pages, batch->nr);
}

static void dispatch(struct ktlb_replay *replay)
{
	struct batch *full = replay->filling;

	pool_finish(&replay->pool);
	replay->filling = replay->running;
	replay->filling->nr = replay->filling->nr_base = 0;
	replay->filling->split = false;
	replay->running = full;

	if (replay->batches == REVIEW_BATCHES) {
		static const struct change nothing;

		/* With a change pending, the mapping is ahead of these misses. */
		for (size_t i = 0; i < replay->nr_l2s; i++) {
			if (replay->l2s[i].any_unsettled && !replay->change.nr)
				l2_apply(&replay->l2s[i], &nothing, &replay->index);
		}
		replay->batches = 0;
	}
	if (full->nr + full->nr_base >= SMALL_BATCH) {
		replay->batches++;
		pool_start(&replay->pool, run_l2, replay, replay->nr_l2s);
		return;
	}
	for (size_t i = 0; i < replay->nr_l2s; i++)
		run_l2(replay, i);
}

void replay_drain(struct ktlb_replay *replay)
{
	if (replay->filling->nr || replay->filling->nr_base)
		dispatch(replay);
	pool_finish(&replay->pool);
}

static void observe(void *context, struct ktlb_extents old, struct ktlb_extents new)
{
	struct ktlb_replay *replay = context;

	census_add(&replay->census, old, -1);
	census_add(&replay->census, new, 1);
	page_index_forget(&replay->index, change_add(&replay->change, old, new));
}

static void apply_change(struct ktlb_replay *replay, const struct basis *basis)
{
	bool flush = replay->config.full_shootdown && replay->change.invalidates;

	change_seal(&replay->change);
	if (flush)
		l1_flush(&replay->l1);
	else
		l1_apply(&replay->l1, &replay->change);
	for (struct l2 *l2 = replay->l2s; l2 < replay->l2s + replay->nr_l2s; l2++) {
		if (flush)
			l2_flush(l2);
		else
			l2_apply(l2, &replay->change, &replay->index);
		if (l2->scheme->remap)
			l2->scheme->remap(l2, &replay->shadow.store, basis);
	}
	change_reset(&replay->change);
}

/* Choose at each multiple of @interval, and at each new mapping before the first. */
static bool choice_due(const struct ktlb_replay *replay, u64 *next, u64 interval)
{
	if (replay->instructions < *next)
		return replay->change.nr && replay->instructions < interval;
	*next = (replay->instructions / interval + 1) * interval;
	return true;
}

int replay_catch_up(struct ktlb_replay *replay, struct ktlb_error *error)
{
	const struct basis basis = {
		&replay->shadow.hist, &replay->census, { 0 }, replay->config.knobs
	};
	bool k_due = choice_due(replay, &replay->next_k, replay->config.k_interval);
	bool anchor_due = choice_due(replay, &replay->next_anchor, replay->config.anchor_interval);

	if (k_due || anchor_due || replay->change.nr)
		replay_drain(replay);
	for (struct l2 *l2 = replay->l2s; l2 < replay->l2s + replay->nr_l2s; l2++) {
		if (l2->scheme->choose && (l2->scheme->is_anchor ? anchor_due : k_due))
			l2_set_k(l2, l2->scheme->choose(&basis, l2->rule.argument));
	}
	if (replay->change.nr)
		apply_change(replay, &basis);
	return replay->index.failed || replay->change.failed ? ktlb_no_memory(error) : 0;
}

static void sample_coverage(struct ktlb_replay *replay)
{
	replay_drain(replay);
	for (size_t i = 0; i < replay->nr_l2s; i++)
		replay->l2s[i].coverage_sum += l2_coverage(&replay->l2s[i]);
	replay->coverage_samples++;
	replay->next_coverage = (replay->instructions / COVERAGE_INTERVAL + 1) * COVERAGE_INTERVAL;
}

static void replay_pages(struct ktlb_replay *replay, const struct ktlb_stream_event *event)
{
	for (size_t done = 0; done < event->nr; done += TLB_BLOCK) {
		const u32 *weights = event->weights ? event->weights + done : NULL;
		size_t nr = ktlb_min(event->nr - done, TLB_BLOCK);

		if (ktlb_max(replay->filling->nr, replay->filling->nr_base) + nr > BATCH_PAGES)
			dispatch(replay);
		replay->unmapped_accesses +=
			l1_replay(&replay->l1, &replay->index, event->pages + done, weights, nr,
				  replay->filling);
		for (size_t i = 0; weights && i < nr; i++)
			replay->accesses += weights[i];
	}
	replay->accesses += event->weights ? 0 : event->nr;
}

static int feed_accesses(struct ktlb_replay *replay, const struct ktlb_stream_event *event,
			 struct ktlb_error *error)
{
	int err = replay_catch_up(replay, error);

	if (err)
		return err;
	if (event->ips && !event->weights)
		replay_samples(replay, event);
	else
		replay_pages(replay, event);
	replay->instructions += event->instructions;
	if (replay->instructions >= replay->next_coverage)
		sample_coverage(replay);
	return 0;
}

static int feed_mapping(struct ktlb_replay *replay, struct ktlb_range range,
			struct ktlb_extents list, struct ktlb_error *error)
{
	/* The first mapping finds the TLBs empty, so nobody can tell that it came in pieces. */
	while (list.nr > MAPPING_PIECE && !replay->accesses) {
		struct ktlb_range piece = { range.start, list.at[MAPPING_PIECE].vpn };

		if (ktlb_shadow_replace(&replay->shadow, piece,
					(struct ktlb_extents){ list.at, MAPPING_PIECE }))
			return ktlb_no_memory(error);
		range.start = piece.end;
		list = (struct ktlb_extents){ list.at + MAPPING_PIECE, list.nr - MAPPING_PIECE };
	}
	return ktlb_shadow_replace(&replay->shadow, range, list) ? ktlb_no_memory(error) : 0;
}

int ktlb_replay_add(struct ktlb_replay *replay, const struct ktlb_stream_event *event,
		    struct ktlb_error *error)
{
	if (event->type == KTLB_EVENT_ACCESSES)
		return feed_accesses(replay, event, error);
	if (replay->config.synth.kind)
		return 0;
	if (event->type == KTLB_EVENT_EXEC)
		return feed_mapping(replay, KTLB_WHOLE_SPACE, (struct ktlb_extents){ 0 }, error);
	if (event->type != KTLB_EVENT_MAPPING)
		return 0;
	return feed_mapping(replay, event->range,
			    (struct ktlb_extents){ event->extents, event->nr }, error);
}

int ktlb_replay_set_mapping(struct ktlb_replay *replay, const struct ktlb_mapping *mapping,
			    struct ktlb_error *error)
{
	struct ktlb_stream_event event = {
		.type = KTLB_EVENT_MAPPING,
		.nr = mapping->nr,
		.range = KTLB_WHOLE_SPACE,
		.extents = mapping->extents,
	};

	return ktlb_replay_add(replay, &event, error);
}

void ktlb_replay_set_knobs(struct ktlb_replay *replay, struct ktlb_knobs knobs)
{
	replay->config.knobs = knobs;
	replay->next_k = 0;
}

struct l2 *replay_find(struct ktlb_replay *replay, const struct scheme *scheme,
		       unsigned int argument)
{
	for (struct l2 *l2 = replay->l2s; l2 < replay->l2s + replay->nr_l2s; l2++) {
		if (l2->scheme == scheme && l2->rule.argument == argument)
			return l2;
	}
	return NULL;
}

static int add_l2(struct ktlb_replay *replay, const struct scheme *scheme, unsigned int argument)
{
	int err = 0;

	for (unsigned int k = 1; scheme->best_anchor && k <= KTLB_K_MAX && !err; k++) {
		if (!replay_find(replay, &scheme_anchor, k))
			err = l2_init(&replay->l2s[replay->nr_l2s++], &scheme_anchor, k,
				      &replay->config);
	}
	if (scheme->best_anchor || replay_find(replay, scheme, argument))
		return err;
	return l2_init(&replay->l2s[replay->nr_l2s++], scheme, argument, &replay->config);
}

static int replay_init(struct ktlb_replay *replay, struct ktlb_error *error)
{
	struct ktlb_mapping sample = { 0 };
	int err;

	replay->shadow.observer = observe;
	replay->shadow.context = replay;
	replay->next_coverage = COVERAGE_INTERVAL;
	replay->filling = calloc(1, sizeof(struct batch));
	replay->running = calloc(1, sizeof(struct batch));
	replay->l2s = aligned_alloc(_Alignof(struct l2), MAX_L2S * sizeof(struct l2));
	if (!replay->filling || !replay->running || !replay->l2s ||
	    l1_init(&replay->l1, &replay->config) ||
	    page_index_init(&replay->index, &replay->shadow.store, replay->config.synth))
		return -ENOMEM;

	err = add_l2(replay, &scheme_base, 0);
	for (size_t i = 0; i < replay->nr_specs && !err; i++)
		err = add_l2(replay, replay->specs[i].scheme, replay->specs[i].argument);
	if (err || !replay->config.synth.kind)
		return err;

	err = ktlb_synth_read(replay->config.synth, (struct ktlb_range){ 0, SYNTH_SAMPLE_PAGES },
			      &sample);
	if (!err)
		err = feed_mapping(replay, KTLB_WHOLE_SPACE, ktlb_extents_of(&sample), error);
	ktlb_mapping_free(&sample);
	return err;
}

struct ktlb_replay *ktlb_replay_new(const struct ktlb_config *config, const char *schemes,
				    struct ktlb_error *error)
{
	unsigned int threads = config->threads ? config->threads : ktlb_min(ktlb_nr_cpus(), 8);
	struct ktlb_replay *replay;
	int err;

	if (ktlb_config_check(config, schemes, error))
		return NULL;
	replay = ktlb_zalloc(sizeof(*replay), error);
	if (!replay)
		return NULL;
	replay->config = *config;
	replay->config.portable |= !ktlb_have_avx2();
	replay->nr_specs = scheme_parse_list(schemes, replay->specs, MAX_SCHEMES, error);
	err = replay_init(replay, error);
	pool_init(&replay->pool, err ? 0 : ktlb_min(threads - 1, replay->nr_l2s));
	if (!err)
		return replay;
	ktlb_replay_free(replay);
	ktlb_no_memory(error);
	return NULL;
}

void ktlb_replay_free(struct ktlb_replay *replay)
{
	if (!replay)
		return;
	pool_destroy(&replay->pool);
	for (size_t i = 0; i < replay->nr_l2s; i++)
		l2_destroy(&replay->l2s[i]);
	l1_destroy(&replay->l1);
	page_index_destroy(&replay->index);
	ktlb_shadow_clear(&replay->shadow);
	ktlb_survey_free(replay->survey);
	free(replay->change.pages);
	free(replay->compat);
	free(replay->l2s);
	free(replay->filling);
	free(replay->running);
	free(replay);
}
