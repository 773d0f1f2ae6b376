// SPDX-License-Identifier: GPL-2.0
/* From the L2s' raw counts to the model's counters. */
#include <math.h>

#include "mapping/mapping.h"
#include "replay/replay.h"
#include "survey/survey.h"

static double ratio(u64 numerator, u64 denominator)
{
	return denominator ? (double)numerator / (double)denominator : NAN;
}

static const struct l2 *l2_of(struct ktlb_replay *replay, const struct spec *spec)
{
	const struct l2 *best = NULL;

	if (!spec->scheme->best_anchor)
		return replay_find(replay, spec->scheme, spec->argument);
	/* With no access yet, the distance that needs the fewest entries. */
	if (!replay->accesses)
		return replay_find(
			replay, &scheme_anchor,
			ktlb_kset_max(survey_choose(replay->survey, spec, replay->config.knobs)));
	for (unsigned int k = 1; k <= KTLB_K_MAX; k++) {
		const struct l2 *l2 = replay_find(replay, &scheme_anchor, k);

		if (!best || l2->count.misses < best->count.misses)
			best = l2;
	}
	return best;
}

static void add_cycles(const struct ktlb_replay *replay, const struct l2_counters *count,
		       struct ktlb_scheme_figures *out)
{
	const struct ktlb_config *config = &replay->config;
	u64 instructions = replay->instructions - replay->counted_from;
	u64 regular = count->regular_hits * config->regular_cycles;
	u64 coalesced = (count->coalesced_hits - count->free_hits) * config->coalesced_cycles +
			count->hit_probes * config->probe_cycles;
	u64 miss = count->misses * config->miss_cycles +
		   (config->parallel_walk ? 0 : count->miss_probes * config->probe_cycles);

	out->cycles = regular + coalesced + miss;
	out->cpi = ratio(out->cycles, instructions);
	out->cpi_regular = ratio(regular, instructions);
	out->cpi_coalesced = ratio(coalesced, instructions);
	out->cpi_miss = ratio(miss, instructions);
}

static void read_out(struct ktlb_replay *replay, const struct spec *spec,
		     struct ktlb_scheme_figures *out)
{
	const struct l2 *l2 = l2_of(replay, spec);
	bool aligned = spec->scheme->choose;
	/* Counting entries reads every extent, so keep the last count while it holds. */
	bool known = out->name && out->k_mask == l2->rule.k_mask;
	u64 needed =
		known ? out->entries_needed : survey_count(replay->survey, spec, l2->rule.k_mask);

	*out = (struct ktlb_scheme_figures){
		.name = spec->name,
		.has_k = aligned,
		.k_mask = l2->rule.k_mask,
		.k_longest = l2_accesses(l2) - l2->k_since >= l2->longest ? l2->rule.k_mask :
									    l2->k_longest,
		.k_changes = l2->k_changes,
		.l1_misses = l2_accesses(l2),
		.regular_hits = l2->count.regular_hits,
		.coalesced_hits = l2->count.coalesced_hits,
		.misses = l2->count.misses,
		.first_probe_hits = aligned ? l2->count.coalesced_hits - l2->count.late_hits : 0,
		.coverage_pages = l2_coverage(l2),
		.entries_needed = needed,
		.relative_misses = ratio(l2->count.misses, replay->l2s[0].count.misses),
		.mean_coverage_pages = ratio(l2->coverage_sum, replay->coverage_samples),
	};
	out->predictor_accuracy = ratio(out->first_probe_hits, aligned ? out->coalesced_hits : 0);
	add_cycles(replay, &l2->count, out);
}

static int refresh_survey(struct ktlb_replay *replay, struct ktlb_error *error)
{
	struct ktlb_mapping mapping = { 0 };

	if (replay->survey && replay->survey_generation == replay->shadow.generation)
		return 0;
	ktlb_survey_free(replay->survey);
	replay->survey = NULL;
	memset(replay->results, 0, sizeof(replay->results));
	if (mapping_from_store(&replay->shadow.store, KTLB_WHOLE_SPACE, &mapping))
		return ktlb_no_memory(error);
	replay->survey = ktlb_survey_new(&mapping, error);
	replay->survey_generation = replay->shadow.generation;
	return replay->survey ? 0 : -ENOMEM;
}

const struct ktlb_figures *ktlb_replay_figures(struct ktlb_replay *replay, struct ktlb_error *error)
{
	replay_drain(replay);
	if (replay_catch_up(replay, error) || refresh_survey(replay, error))
		return NULL;
	for (size_t i = 0; i < replay->nr_specs; i++) {
		read_out(replay, &replay->specs[i], &replay->results[i]);
		replay->listed[i] = &replay->results[i];
	}
	replay->result = (struct ktlb_figures){
		.accesses = replay->accesses,
		.instructions = replay->instructions,
		.unmapped_accesses = replay->unmapped_accesses,
		.base_misses = replay->l2s[0].count.misses,
		.survey = replay->survey,
		.name = "",
		.schemes = replay->listed,
		.nr_schemes = replay->nr_specs,
	};
	return &replay->result;
}

void ktlb_replay_reset_counters(struct ktlb_replay *replay)
{
	replay_drain(replay);
	replay->counted_from = replay->instructions;
	for (struct l2 *l2 = replay->l2s; l2 < replay->l2s + replay->nr_l2s; l2++) {
		l2->count = (struct l2_counters){ 0 };
		l2->k_since = l2->longest = 0;
	}
}
