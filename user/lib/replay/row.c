// SPDX-License-Identifier: GPL-2.0
/* From the L2s' raw counts to the model's counters. */
#include <math.h>

#include "replay/row.h"

struct row *row_new(const struct plan *plan)
{
	size_t each = sizeof(struct scheme_row) + sizeof(struct ktlb_scheme_figures *);
	struct row *row = calloc(1, sizeof(*row) + plan->nr_specs * each);
	const struct ktlb_scheme_figures **list;

	if (!row)
		return NULL;
	list = (const struct ktlb_scheme_figures **)&row->schemes[plan->nr_specs];
	for (size_t i = 0; i < plan->nr_specs; i++) {
		list[i] = &row->schemes[i].out;
		row->schemes[i].out.name = plan->specs[i].name;
		row->schemes[i].out.has_k = plan->specs[i].scheme->choose;
		row->schemes[i].out.mean_coverage_pages = NAN;
	}
	row->out.name = row->name;
	row->out.schemes = list;
	row->out.nr_schemes = plan->nr_specs;
	return row;
}

static double ratio(u64 numerator, u64 denominator)
{
	return denominator ? (double)numerator / (double)denominator : NAN;
}

static void set_ratios(struct row *row)
{
	u64 instructions = row->counted_instructions;

	row->out.mpki = 1000 * ratio(row->out.base_misses, instructions);
	for (struct scheme_row *s = row->schemes; s < row->schemes + row->out.nr_schemes; s++) {
		struct ktlb_scheme_figures *out = &s->out;

		out->l1_misses = out->regular_hits + out->coalesced_hits + out->misses;
		out->cycles = s->regular_cycles + s->coalesced_cycles + s->miss_cycles;
		out->relative_misses = ratio(out->misses, row->out.base_misses);
		out->predictor_accuracy =
			ratio(out->first_probe_hits, out->has_k ? out->coalesced_hits : 0);
		out->mpki = 1000 * ratio(out->misses, instructions);
		out->cpi = ratio(out->cycles, instructions);
		out->cpi_regular = ratio(s->regular_cycles, instructions);
		out->cpi_coalesced = ratio(s->coalesced_cycles, instructions);
		out->cpi_miss = ratio(s->miss_cycles, instructions);
	}
}

/* The L2 that stands for @spec. */
static size_t l2_of(const struct replay_process *process, const struct spec *spec)
{
	const struct plan *plan = &process->machine->plan;
	const struct mapping_facts facts = space_facts(process->space, plan->config.knobs);
	u64 fewest = UINT64_MAX;
	size_t best = 0;

	if (!spec->scheme->best_anchor)
		return plan_find(plan, spec->scheme, spec->argument);
	/* With no access yet, the distance that needs the fewest entries. */
	if (!process->accesses)
		return plan_find(plan, &scheme_anchor,
				 ktlb_kset_max(spec->scheme->choose(&facts, spec->argument)));
	for (unsigned int k = 1; k <= KTLB_K_MAX; k++) {
		size_t l2 = plan_find(plan, &scheme_anchor, k);
		u64 misses = replay_process_counters(process, l2).misses;

		best = misses < fewest ? l2 : best;
		fewest = ktlb_min(misses, fewest);
	}
	return best;
}

static void read_counters(const struct replay_process *process, size_t l2, struct scheme_row *row)
{
	const struct ktlb_config *config = &process->machine->plan.config;
	const struct l2_counters count = replay_process_counters(process, l2);
	const struct tally *tally = &process->tallies[l2];
	struct ktlb_scheme_figures *out = &row->out;

	out->k_mask = tally->k_mask;
	out->k_longest = l2_counters_accesses(&count) - tally->k_since >= tally->longest ?
				 tally->k_mask :
				 tally->k_longest;
	out->k_changes = tally->k_changes;
	out->regular_hits = count.regular_hits;
	out->coalesced_hits = count.coalesced_hits;
	out->misses = count.misses;
	out->first_probe_hits = out->has_k ? count.coalesced_hits - count.late_hits : 0;
	out->coverage_pages = replay_process_coverage(process, l2);
	out->mean_coverage_pages = ratio(tally->coverage_sum, process->coverage_samples);

	row->regular_cycles = count.regular_hits * config->regular_cycles;
	row->coalesced_cycles =
		(count.coalesced_hits - count.free_hits) * config->coalesced_cycles +
		count.hit_probes * config->probe_cycles;
	row->miss_cycles = count.misses * config->miss_cycles +
			   (config->parallel_walk ? 0 : count.miss_probes * config->probe_cycles);
}

static int read_schemes(struct replay_process *process, struct ktlb_mapping *extents)
{
	const struct plan *plan = &process->machine->plan;
	const struct space *space = process->space;
	struct mapping_facts facts = space_facts(space, plan->config.knobs);
	bool passed = process->peak.passed;

	for (size_t i = 0; i < plan->nr_specs; i++) {
		const struct spec *spec = &plan->specs[i];
		struct ktlb_scheme_figures *out = &process->row->schemes[i].out;
		size_t l2 = l2_of(process, spec);
		const struct tally *tally = &process->tallies[l2];

		/* Counting entries reads every extent, so keep the last count while it holds. */
		if (!process->row->out.nr_summed ||
		    process->row->out.mapping_version != space->version ||
		    out->k_mask != tally->k_mask) {
			if (!extents->nr &&
			    mapping_from_store(&space->shadow.store, KTLB_WHOLE_SPACE, extents))
				return -ENOMEM;
			facts.extents = ktlb_extents_of(extents);
			out->entries_needed =
				spec->scheme->needed(&facts, spec->argument, tally->k_mask);
		}
		read_counters(process, l2, &process->row->schemes[i]);
		out->peak_k_mask = passed ? tally->peak_k_mask : out->k_mask;
		out->peak_coverage_pages = passed ? tally->peak_coverage : out->coverage_pages;
		out->peak_entries_needed = passed ? tally->peak_needed : out->entries_needed;
	}
	process->row->out.mapping_version = space->version;
	return 0;
}

int row_read(struct replay_process *process)
{
	struct ktlb_mapping extents = { 0 };
	struct row *row = process->row;
	int err = replay_process_finish(process);

	if (!err)
		err = read_schemes(process, &extents);
	ktlb_mapping_free(&extents);
	row->out.nr_summed = 1;
	row->out.paging = process->space->paging;
	row->out.accesses = process->accesses;
	row->out.counted_accesses = process->accesses - process->accesses_at_reset;
	row->out.instructions = process->instructions;
	row->out.unmapped_accesses = process->unmapped_accesses;
	row->out.base_misses = replay_process_counters(process, 0).misses;
	row->out.mapped_pages = process->space->shadow.hist.pages;
	row->out.peak_mapped_pages = process->peak.pages;
	row->counted_instructions = process->instructions - process->counted_from;
	set_ratios(row);
	return err;
}

static void add_scheme(struct scheme_row *to, const struct scheme_row *from, bool first)
{
	double mean = from->out.mean_coverage_pages;

	if (first) {
		to->out.k_mask = from->out.k_mask;
		to->out.k_longest = from->out.k_longest;
		to->out.peak_k_mask = from->out.peak_k_mask;
	}
	to->out.k_changes += from->out.k_changes;
	to->out.regular_hits += from->out.regular_hits;
	to->out.coalesced_hits += from->out.coalesced_hits;
	to->out.misses += from->out.misses;
	to->out.first_probe_hits += from->out.first_probe_hits;
	to->out.coverage_pages += from->out.coverage_pages;
	to->out.entries_needed += from->out.entries_needed;
	to->out.peak_coverage_pages += from->out.peak_coverage_pages;
	to->out.peak_entries_needed += from->out.peak_entries_needed;
	if (isnan(to->out.mean_coverage_pages))
		to->out.mean_coverage_pages = mean;
	else if (!isnan(mean))
		to->out.mean_coverage_pages += mean;
	to->regular_cycles += from->regular_cycles;
	to->coalesced_cycles += from->coalesced_cycles;
	to->miss_cycles += from->miss_cycles;
}

void row_add(struct row *to, const struct row *from)
{
	for (size_t i = 0; i < to->out.nr_schemes; i++)
		add_scheme(&to->schemes[i], &from->schemes[i], !to->out.nr_summed);
	to->out.nr_summed += from->out.nr_summed;
	to->out.paging = from->out.paging;
	to->out.accesses += from->out.accesses;
	to->out.counted_accesses += from->out.counted_accesses;
	to->out.instructions += from->out.instructions;
	to->out.unmapped_accesses += from->out.unmapped_accesses;
	to->out.base_misses += from->out.base_misses;
	to->out.mapped_pages += from->out.mapped_pages;
	to->out.peak_mapped_pages += from->out.peak_mapped_pages;
	to->counted_instructions += from->counted_instructions;
	set_ratios(to);
}

void row_reset_counters(struct row *row)
{
	row->out.base_misses = row->out.counted_accesses = row->counted_instructions = 0;
	for (struct scheme_row *s = row->schemes; s < row->schemes + row->out.nr_schemes; s++) {
		s->out.regular_hits = s->out.coalesced_hits = s->out.misses = 0;
		s->out.first_probe_hits = 0;
		s->regular_cycles = s->coalesced_cycles = s->miss_cycles = 0;
	}
	set_ratios(row);
}
