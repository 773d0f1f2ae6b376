// SPDX-License-Identifier: GPL-2.0
/* From the L2s' raw counts to the model's counters. */
#include <math.h>

#include "replay/row.h"

static double ratio(u64 numerator, u64 denominator)
{
	return denominator ? (double)numerator / (double)denominator : NAN;
}

/*
 * A burst starts with stale TLBs, which biases it in a way that no spread shows. These two allow
 * for that, and were fitted in the study. The first is a share of MPKI or CPI.
 */
static double share_allowance(double drift, bool learns_slowly)
{
	return learns_slowly ? 0.1 : hypot(0.03, 0.4 * drift);
}

static double relative_allowance(double drift, const struct ktlb_scheme_figures *scheme)
{
	return scheme->learns_slowly ? 0.05 : hypot(0.01, 0.1 * drift * scheme->relative_misses);
}

static double widened(double error, double allowance)
{
	return error > 0 ? hypot(error, allowance) : error;
}

static void set_ratios(struct row *row)
{
	u64 instructions = row->counted_instructions;
	double drift = row->drift.pages > 0 ? fmax(row->drift.moved / row->drift.pages, 0) : 0;

	row->out.drift = drift;
	row->out.mpki = 1000 * ratio(row->out.base_misses, instructions);
	row->out.mpki_error = widened(1000 * spread_error(&row->mpki),
				      share_allowance(drift, false) * row->out.mpki);
	row->out.huge_share = ratio(row->peak_huge_pages, row->out.peak_mapped_pages);
	row->out.nr_bursts = (u64)row->mpki.n;
	for (struct scheme_row *s = row->schemes; s < row->schemes + row->out.nr_schemes; s++) {
		struct ktlb_scheme_figures *out = &s->out;
		double share = share_allowance(drift, out->learns_slowly);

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
		out->relative_misses_error =
			widened(spread_error(&s->relative), relative_allowance(drift, out));
		out->mpki_error = widened(1000 * spread_error(&s->mpki), share * out->mpki);
		out->cpi_error = widened(spread_error(&s->cpi), share * out->cpi);
	}
}

struct row *row_new(const struct variant *variant)
{
	size_t each = sizeof(struct scheme_row) + sizeof(struct ktlb_scheme_figures *);
	struct row *row = calloc(1, sizeof(*row) + variant->nr_specs * each);
	const struct ktlb_scheme_figures **list;

	if (!row)
		return NULL;
	list = (const struct ktlb_scheme_figures **)&row->schemes[variant->nr_specs];
	for (size_t i = 0; i < variant->nr_specs; i++) {
		list[i] = &row->schemes[i].out;
		row->schemes[i].out.name = variant->specs[i].name;
		row->schemes[i].out.has_k = variant->specs[i].scheme->choose;
		row->schemes[i].out.learns_slowly = variant->specs[i].scheme->learns_slowly;
		row->schemes[i].out.mean_coverage_pages = NAN;
	}
	row->variant = variant;
	row->out.name = row->name;
	row->out.schemes = list;
	row->out.nr_schemes = variant->nr_specs;
	set_ratios(row);
	return row;
}

/* The L2 that stands for scheme @i of @row. */
static size_t l2_of(const struct row *row, size_t i)
{
	const struct replay_process *process = row->process;
	const struct variant *variant = row->variant;
	const struct mapping_facts facts = space_facts(process->space, variant->config.knobs);
	const struct spec *spec = &variant->specs[i];
	u64 fewest = UINT64_MAX;
	size_t best = 0;

	if (!spec->scheme->best_anchor)
		return variant->of_spec[i];
	/* With no access yet, the distance that needs the fewest entries. */
	if (!process->accesses)
		return variant
			->of_anchor[ktlb_kset_max(spec->scheme->choose(&facts, spec->argument))];
	for (unsigned int k = 1; k <= KTLB_K_MAX; k++) {
		u64 misses = replay_process_counters(process, variant->of_anchor[k]).misses;

		best = misses < fewest ? variant->of_anchor[k] : best;
		fewest = ktlb_min(misses, fewest);
	}
	return best;
}

static void set_counters(struct scheme_row *row, const struct ktlb_config *config,
			 const struct l2_counters *count)
{
	struct ktlb_scheme_figures *out = &row->out;

	out->regular_hits = count->regular_hits;
	out->coalesced_hits = count->coalesced_hits;
	out->misses = count->misses;
	out->first_probe_hits = out->has_k ? count->coalesced_hits - count->late_hits : 0;
	out->walk_references = count->walk_references;

	row->regular_cycles = count->regular_hits * config->regular_cycles;
	row->coalesced_cycles =
		(count->coalesced_hits - count->free_hits) * config->coalesced_cycles +
		count->hit_probes * config->probe_cycles;
	row->miss_cycles = config->radix_walk ? count->walk_references * config->reference_cycles :
						count->misses * config->miss_cycles;
	row->miss_cycles += config->parallel_walk ? 0 : count->miss_probes * config->probe_cycles;
}

static void read_scheme(struct row *row, size_t i, size_t l2)
{
	const struct replay_process *process = row->process;
	const struct l2_counters count = replay_process_counters(process, l2);
	struct ktlb_scheme_figures *out = &row->schemes[i].out;
	const struct tally *tally = &process->tallies[l2];
	bool passed = process->peak.passed;

	set_counters(&row->schemes[i], &row->variant->config, &count);
	out->k_mask = tally->k_mask;
	out->k_longest = l2_counters_accesses(&count) - tally->k_since >= tally->longest ?
				 tally->k_mask :
				 tally->k_longest;
	out->k_changes = tally->k_changes;
	out->coverage_pages = replay_process_coverage(process, l2);
	out->mean_coverage_pages = ratio(tally->coverage_sum, process->coverage_samples);
	out->peak_k_mask = passed ? tally->peak_k_mask : out->k_mask;
	out->peak_coverage_pages = passed ? tally->peak_coverage : out->coverage_pages;
	out->peak_entries_needed = passed ? tally->peak_needed : out->entries_needed;
}

/* @extents is empty, or a copy of the mapping, which this makes if it needs one. */
static int read_one(struct row *row, struct ktlb_mapping *extents)
{
	const struct replay_process *process = row->process;
	const struct space *space = process->space;
	struct mapping_facts facts = space_facts(space, row->variant->config.knobs);

	for (size_t i = 0; i < row->out.nr_schemes; i++) {
		struct ktlb_scheme_figures *out = &row->schemes[i].out;
		const struct spec *spec = &row->variant->specs[i];
		size_t l2 = l2_of(row, i);
		u32 k_mask = process->tallies[l2].k_mask;

		/* Counting entries reads every extent, so keep the last count while it holds. */
		if (!row->out.nr_summed || row->out.mapping_version != space->version ||
		    out->k_mask != k_mask) {
			if (!extents->nr &&
			    mapping_from_store(&space->shadow.store, KTLB_WHOLE_SPACE, extents))
				return -ENOMEM;
			facts.extents = ktlb_extents_of(extents);
			out->entries_needed = spec->scheme->needed(&facts, spec->argument, k_mask);
		}
		read_scheme(row, i, l2);
	}
	row->out.mapping_version = space->version;
	row->out.nr_summed = 1;
	row->out.paging = space->paging;
	row->out.accesses = process->accesses;
	row->out.counted_accesses = process->accesses - process->accesses_at_reset;
	row->out.instructions = process->instructions;
	row->out.unmapped_accesses = process->unmapped_accesses;
	row->out.base_misses = replay_process_counters(process, row->variant->base).misses;
	row->out.mapped_pages = space->shadow.hist.pages;
	row->out.peak_mapped_pages = process->peak.pages;
	row->peak_huge_pages = process->peak_huge_pages;
	row->counted_instructions = process->instructions - process->counted_from;
	set_ratios(row);
	return 0;
}

int row_read(struct replay_process *process)
{
	struct ktlb_mapping extents = { 0 };
	int err = replay_process_finish(process);

	for (size_t i = 0; !err && i < process->machine->plan.nr_variants; i++)
		err = read_one(process->rows[i], &extents);
	ktlb_mapping_free(&extents);
	return err;
}

static void add_spreads(struct row *to, const struct row *from)
{
	spread_add(&to->mpki, &from->mpki);
	to->drift.moved += from->drift.moved;
	to->drift.pages += from->drift.pages;
	for (size_t i = 0; i < to->out.nr_schemes; i++) {
		spread_add(&to->schemes[i].relative, &from->schemes[i].relative);
		spread_add(&to->schemes[i].mpki, &from->schemes[i].mpki);
		spread_add(&to->schemes[i].cpi, &from->schemes[i].cpi);
	}
}

void row_read_burst(struct row *row, struct row *whole, const struct l2_counters *counts,
		    u64 accesses, u64 instructions)
{
	u64 base_misses = counts[row->variant->base].misses;

	row->out.pid = whole->out.pid;
	row->out.paging = whole->process->space->paging;
	row->out.accesses = row->out.counted_accesses = accesses;
	row->out.instructions = row->counted_instructions = instructions;
	row->out.base_misses = base_misses;
	row->mpki = spread_of_one((double)base_misses, (double)instructions);
	for (size_t i = 0; i < row->out.nr_schemes; i++) {
		struct scheme_row *s = &row->schemes[i];

		set_counters(s, &row->variant->config, &counts[l2_of(whole, i)]);
		s->relative = spread_of_one((double)s->out.misses, (double)base_misses);
		s->mpki = spread_of_one((double)s->out.misses, (double)instructions);
		s->cpi = spread_of_one(
			(double)(s->regular_cycles + s->coalesced_cycles + s->miss_cycles),
			(double)instructions);
	}
	add_spreads(whole, row);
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
	to->out.walk_references += from->out.walk_references;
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
	add_spreads(to, from);
	to->out.nr_summed += from->out.nr_summed;
	to->out.paging = from->out.paging;
	to->out.accesses += from->out.accesses;
	to->out.counted_accesses += from->out.counted_accesses;
	to->out.instructions += from->out.instructions;
	to->out.unmapped_accesses += from->out.unmapped_accesses;
	to->out.base_misses += from->out.base_misses;
	to->out.mapped_pages += from->out.mapped_pages;
	to->out.peak_mapped_pages += from->out.peak_mapped_pages;
	to->peak_huge_pages += from->peak_huge_pages;
	to->counted_instructions += from->counted_instructions;
	set_ratios(to);
}

void row_reset_counters(struct row *row)
{
	row->out.base_misses = row->out.counted_accesses = row->counted_instructions = 0;
	row->mpki = (struct spread){ 0 };
	row->drift = (struct drift){ 0 };
	for (struct scheme_row *s = row->schemes; s < row->schemes + row->out.nr_schemes; s++) {
		s->out.regular_hits = s->out.coalesced_hits = s->out.misses = 0;
		s->out.first_probe_hits = s->out.walk_references = 0;
		s->relative = s->mpki = s->cpi = row->mpki;
		s->regular_cycles = s->coalesced_cycles = s->miss_cycles = 0;
	}
	set_ratios(row);
}
