// SPDX-License-Identifier: GPL-2.0
/* Makes a replay, and changes its settings. */
#include "replay/replay.h"

int ktlb_replay_set_mapping(struct ktlb_replay *replay, const struct ktlb_mapping *mapping,
			    struct ktlb_error *error)
{
	struct ktlb_extents list = ktlb_extents_of(mapping);

	if (replay->machine.plan.config.synth.kind)
		return 0;
	if (!replay->common)
		replay->common = space_new(replay->paging, (struct ktlb_synth){ 0 },
					   replay->machine.plan.host);
	if (!replay->common || space_replace(replay->common, KTLB_WHOLE_SPACE, list))
		return ktlb_no_memory(error);
	for_each_row(row, replay->ledgers) {
		if (row->process && row->process->owns_space &&
		    space_replace(row->process->space, KTLB_WHOLE_SPACE, list))
			return ktlb_no_memory(error);
	}
	return 0;
}

void ktlb_replay_set_knobs(struct ktlb_replay *replay, struct ktlb_knobs knobs)
{
	struct plan *plan = &replay->machine.plan;

	plan_set_knobs(plan, knobs);
	for_each_row(row, replay->ledgers) {
		for (size_t i = 0; row->process && i < plan->nr_l2s; i++) {
			if (!plan->l2s[i].scheme->is_anchor)
				row->process->tallies[i].next_choice = 0;
		}
	}
}

/* The first variant's L2 for @wanted, or SIZE_MAX if it has none. */
static size_t find_l2(const struct plan *plan, const struct spec *wanted)
{
	const struct variant *variant = plan->variants[0];

	for (size_t i = 0; i < variant->nr_specs && !wanted->scheme->best_anchor; i++) {
		if (variant->specs[i].scheme == wanted->scheme &&
		    variant->specs[i].argument == wanted->argument)
			return variant->of_spec[i];
	}
	return wanted->scheme == &scheme_base ? variant->base : SIZE_MAX;
}

int ktlb_replay_report_misses(struct ktlb_replay *replay, const char *scheme, ktlb_miss_fn *report,
			      void *context, struct ktlb_error *error)
{
	struct pipeline *pipeline = &replay->machine.pipeline;
	struct spec spec;
	size_t l2;

	if (scheme_parse_list(scheme, &spec, 1, error) < 0)
		return ktlb_error_code(error);
	l2 = find_l2(&replay->machine.plan, &spec);
	if (l2 == SIZE_MAX)
		return ktlb_fail(
			error, EINVAL,
			"the misses of '%s' cannot be reported: name base, or one of the replay's schemes other than anchor-static",
			spec.name);
	pipeline_drain(pipeline);
	pipeline->report = report;
	pipeline->context = context;
	pipeline->reported_l2 = l2;
	return 0;
}

void ktlb_replay_reset_counters(struct ktlb_replay *replay)
{
	for_each_row(row, replay->ledgers) {
		if (row->process)
			replay_process_reset_counters(row->process);
	}
	for (size_t i = 0; i < replay->machine.plan.nr_variants; i++)
		ledger_reset_counters(&replay->ledgers[i]);
	replay_forget_bursts(replay);
}

uint64_t ktlb_replay_sample_misses(const struct ktlb_replay *replay)
{
	return replay->sample_misses;
}

static int too_late(struct ktlb_error *error)
{
	return ktlb_fail(error, EBUSY,
			 "the replay has begun: set it up before its first event or mapping");
}

int ktlb_replay_add_variant(struct ktlb_replay *replay, const struct ktlb_config *config,
			    const char *schemes, struct ktlb_error *error)
{
	struct machine *machine = &replay->machine;
	struct plan *plan = &machine->plan;
	size_t number = plan->nr_variants;

	if (replay->nr_started)
		return too_late(error);
	if (plan_add_variant(plan, config, schemes, error))
		return ktlb_error_code(error);
	if (!ktlb_reserve(machine->kept, machine->kept_capacity, plan->nr_l2s) &&
	    !ledger_init(&replay->ledgers[number], plan->variants[number]))
		return 0;
	free(plan->variants[--plan->nr_variants]);
	return ktlb_no_memory(error);
}

int replay_make_synth_space(struct ktlb_replay *replay, struct ktlb_error *error)
{
	const struct plan *plan = &replay->machine.plan;

	if (!plan->config.synth.kind)
		return 0;
	space_free(replay->common);
	replay->common = space_new(replay->paging, plan->config.synth, plan->host);
	return replay->common ? 0 : ktlb_no_memory(error);
}

int ktlb_replay_set_host(struct ktlb_replay *replay, const struct ktlb_host *given,
			 struct ktlb_error *error)
{
	struct plan *plan = &replay->machine.plan;
	struct ktlb_host host;

	if (ktlb_copy_sized(&host, sizeof(host), given, error))
		return ktlb_error_code(error);
	if (replay->nr_started || plan->host || (replay->common && !plan->config.synth.kind))
		return too_late(error);
	if (!host.mapping == !host.synth.kind || host.base % (1 << KTLB_PAGE_SHIFT))
		return ktlb_fail(
			error, EINVAL,
			"give the host either a mapping or a synthetic kind, and a base on a page boundary");
	if (replay->paging->page_shift != KTLB_PAGE_SHIFT)
		return ktlb_fail(error, ENOTSUP, NESTED_IS_4K);
	plan->host = ktlb_zalloc(sizeof(*plan->host), error);
	if (!plan->host)
		return -ENOMEM;
	plan->host->synth.synth = host.synth;
	plan->host->first_page = host.base >> KTLB_PAGE_SHIFT;
	if (host.mapping &&
	    ktlb_mapping_slice(host.mapping, KTLB_WHOLE_SPACE, &plan->host->mapping))
		return ktlb_no_memory(error);
	return replay_make_synth_space(replay, error);
}

struct ktlb_replay *ktlb_replay_new(const struct ktlb_config *config, const char *schemes,
				    struct ktlb_error *error)
{
	struct ktlb_replay *replay = ktlb_zalloc(sizeof(*replay), error);
	int err;

	if (!replay)
		return NULL;
	replay->paging = ktlb_paging_of(config->page_shift);
	err = pipeline_init(&replay->machine.pipeline, config->threads) ?
		      ktlb_no_memory(error) :
		      ktlb_replay_add_variant(replay, config, schemes, error);
	if (!err && !replay_make_synth_space(replay, error))
		return replay;
	ktlb_replay_free(replay);
	return NULL;
}

void ktlb_replay_free(struct ktlb_replay *replay)
{
	if (!replay)
		return;
	for_each_row(row, replay->ledgers) {
		if (row->process)
			replay_drop_process(replay, row->process);
	}
	for (size_t i = 0; i < replay->machine.plan.nr_variants; i++)
		ledger_destroy(&replay->ledgers[i]);
	replay_forget_bursts(replay);
	pipeline_destroy(&replay->machine.pipeline);
	space_free(replay->common);
	plan_destroy(&replay->machine.plan);
	ktlb_survey_free(replay->exited_survey);
	ktlb_survey_free(replay->survey);
	free(replay->machine.kept);
	free(replay->folded);
	free(replay->recent);
	free(replay->compat);
	free(replay);
}
