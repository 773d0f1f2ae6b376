// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "replay/replay.h"

#define MAX_LIVE 32768
/* The page indexes of all processes together. One alone has a limit of its own. */
#define MAX_INDEX_BYTES (32 << 20)

struct replay_process *replay_make_process(struct ktlb_replay *replay)
{
	struct space *space = replay->common ? replay->common :
					       space_new(replay->paging, (struct ktlb_synth){ 0 });
	struct replay_process *process =
		space ? replay_process_new(&replay->machine, space, !replay->common) : NULL;
	struct row *row = process ? row_new(&replay->machine.plan) : NULL;

	if (!row) {
		replay_process_free(process);
		return NULL;
	}
	row->process = process;
	process->row = row;
	return process;
}

static void set_name(struct replay_process *process, const char *name)
{
	if (name)
		snprintf(process->row->name, sizeof(process->row->name), "%s", name);
}

static int check_paging(struct ktlb_replay *replay, unsigned int page_shift,
			struct ktlb_error *error)
{
	const struct ktlb_paging *paging = ktlb_paging_of(page_shift);

	if (!paging)
		return ktlb_fail(error, ENOTSUP,
				 "pages of 2^%u bytes are not modelled: use 4K, 16K or 64K",
				 page_shift);
	if (paging != replay->paging && (replay->nr_started || replay->common))
		return ktlb_fail(
			error, EINVAL,
			"a process has pages of %uK, where the replay's mapping has %uK: replay it over a mapping with its own page size",
			1U << (paging->page_shift - 10), 1U << (replay->paging->page_shift - 10));
	replay->paging = paging;
	return 0;
}

static struct replay_process *start_process(struct ktlb_replay *replay,
					    const struct ktlb_stream_event *event,
					    struct ktlb_error *error)
{
	struct replay_process *process = NULL;

	if (replay->nr_live == MAX_LIVE) {
		ktlb_error_set(error, E2BIG,
			       "more than %d processes are live at once: measure a part of them",
			       MAX_LIVE);
		return NULL;
	}
	if (event->type == KTLB_EVENT_START && check_paging(replay, event->page_shift, error))
		return NULL;
	if (!ktlb_reserve(replay->rows, replay->rows_capacity, replay->nr_rows + 1))
		process = replay_make_process(replay);
	if (process)
		process->pid = event->pid;
	if (!process || id_tree_add(&replay->live_by_pid, process)) {
		free(process ? process->row : NULL);
		replay_process_free(process);
		ktlb_no_memory(error);
		return NULL;
	}
	process->row->out.pid = event->pid;
	process->row->out.parent = event->parent;
	process->row->number = ++replay->nr_started;
	set_name(process, event->name);
	replay->rows[replay->nr_rows++] = process->row;
	replay->nr_live++;
	return process;
}

static void drop_process(struct ktlb_replay *replay, struct replay_process *process)
{
	id_tree_remove(&replay->live_by_pid, process->pid);
	replay->nr_live--;
	process->row->process = NULL;
	process->row->out.exited = true;
	replay_process_free(process);
}

static int end_process(struct ktlb_replay *replay, struct replay_process *process,
		       struct ktlb_error *error)
{
	int err = replay_keep_figures(replay, process);

	drop_process(replay, process);
	return err ? ktlb_no_memory(error) : 0;
}

static void limit_indexes(struct ktlb_replay *replay, const struct space *in_use,
			  size_t bytes_before)
{
	replay->index_bytes += in_use->index.bytes - ktlb_min(bytes_before, in_use->index.bytes);
	if (replay->index_bytes < MAX_INDEX_BYTES)
		return;
	replay->index_bytes = 0;
	for_each_row(row, replay) {
		if (row->process && row->process->space != in_use)
			page_index_clear(&row->process->space->index);
	}
}

static int run_accesses(struct ktlb_replay *replay, struct replay_process *process,
			const struct ktlb_stream_event *event, struct ktlb_error *error)
{
	struct core *core = replay_process_core(process, event->tid, error);
	size_t index_bytes = process->space->index.bytes;
	u64 accesses = event->weights ? 0 : event->nr;

	if (!core)
		return ktlb_error_code(error);
	if (event->ips && !event->weights) {
		ssize_t misses = replay_samples(process, core, event);

		if (misses < 0)
			return ktlb_no_memory(error);
		replay->sample_misses += misses;
	} else {
		process->unmapped_accesses +=
			pipeline_feed(&replay->machine.pipeline, core, event, true);
	}
	for (size_t i = 0; event->weights && i < event->nr; i++)
		accesses += event->weights[i];
	process->accesses += accesses;
	limit_indexes(replay, process->space, index_bytes);
	return 0;
}

static int add_accesses(struct ktlb_replay *replay, struct replay_process *process,
			const struct ktlb_stream_event *event, struct ktlb_error *error)
{
	if (replay_process_settle(process))
		return ktlb_no_memory(error);
	if (event->nr && run_accesses(replay, process, event, error))
		return ktlb_error_code(error);
	return replay_process_add_instructions(process, event->instructions) ?
		       ktlb_no_memory(error) :
		       0;
}

/* Whether @event says anything of a process that the replay has not met. */
static bool starts_process(const struct ktlb_stream_event *event)
{
	if (event->type == KTLB_EVENT_ACCESSES)
		return event->nr || event->instructions;
	return event->type == KTLB_EVENT_MAPPING || event->type == KTLB_EVENT_START ||
	       event->type == KTLB_EVENT_EXEC;
}

static int add_event(struct ktlb_replay *replay, const struct ktlb_stream_event *event,
		     struct ktlb_error *error)
{
	struct replay_process *process = id_tree_find(&replay->live_by_pid, event->pid);
	int err = 0;

	if (process && event->type == KTLB_EVENT_START) {
		if (end_process(replay, process, error))
			return -ENOMEM;
		process = NULL;
	}
	if (!process && !starts_process(event))
		return 0;
	process = process ? process : start_process(replay, event, error);
	if (!process)
		return ktlb_error_code(error);

	switch (event->type) {
	case KTLB_EVENT_ACCESSES:
		return add_accesses(replay, process, event, error);
	case KTLB_EVENT_MAPPING:
		if (!replay->machine.plan.config.synth.kind)
			err = space_replace(process->space, event->range,
					    (struct ktlb_extents){ event->extents, event->nr });
		break;
	case KTLB_EVENT_EXEC:
		set_name(process, event->name);
		err = replay_process_exec(process);
		break;
	case KTLB_EVENT_EXIT:
		return end_process(replay, process, error);
	case KTLB_EVENT_THREAD_EXIT:
		replay_process_end_thread(process, event->tid);
		break;
	default:
		break;
	}
	return err ? ktlb_no_memory(error) : 0;
}

int ktlb_replay_add(struct ktlb_replay *replay, const struct ktlb_stream_event *given,
		    struct ktlb_error *error)
{
	struct ktlb_stream_event event;

	if (given->size == sizeof(event))
		return add_event(replay, given, error);
	return ktlb_copy_sized(&event, sizeof(event), given, error) ?
		       ktlb_error_code(error) :
		       add_event(replay, &event, error);
}

int ktlb_replay_set_mapping(struct ktlb_replay *replay, const struct ktlb_mapping *mapping,
			    struct ktlb_error *error)
{
	struct ktlb_extents list = ktlb_extents_of(mapping);

	if (replay->machine.plan.config.synth.kind)
		return 0;
	if (!replay->common)
		replay->common = space_new(replay->paging, (struct ktlb_synth){ 0 });
	if (!replay->common || space_replace(replay->common, KTLB_WHOLE_SPACE, list))
		return ktlb_no_memory(error);
	for_each_row(row, replay) {
		if (row->process && row->process->owns_space &&
		    space_replace(row->process->space, KTLB_WHOLE_SPACE, list))
			return ktlb_no_memory(error);
	}
	return 0;
}

void ktlb_replay_set_knobs(struct ktlb_replay *replay, struct ktlb_knobs knobs)
{
	replay->machine.plan.config.knobs = knobs;
	for_each_row(row, replay) {
		if (row->process)
			row->process->next_k = 0;
	}
}

int ktlb_replay_report_misses(struct ktlb_replay *replay, const char *scheme, ktlb_miss_fn *report,
			      void *context, struct ktlb_error *error)
{
	struct pipeline *pipeline = &replay->machine.pipeline;
	struct spec spec;
	size_t l2;

	if (scheme_parse_list(scheme, &spec, 1, error) < 0)
		return ktlb_error_code(error);
	l2 = plan_find(&replay->machine.plan, spec.scheme, spec.argument);
	if (l2 == replay->machine.plan.nr_l2s)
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
	for_each_row(row, replay) {
		if (row->process)
			replay_process_reset_counters(row->process);
		else
			row_reset_counters(row);
	}
	row_reset_counters(replay->others);
}

uint64_t ktlb_replay_sample_misses(const struct ktlb_replay *replay)
{
	return replay->sample_misses;
}

static int replay_init(struct ktlb_replay *replay)
{
	const struct plan *plan = &replay->machine.plan;

	replay->paging = ktlb_paging_of(0);
	replay->others = row_new(plan);
	if (pipeline_init(&replay->machine.pipeline, plan) || !replay->others)
		return -ENOMEM;
	replay->others->out.exited = true;
	if (plan->config.synth.kind)
		replay->common = space_new(replay->paging, plan->config.synth);
	return plan->config.synth.kind && !replay->common ? -ENOMEM : 0;
}

struct ktlb_replay *ktlb_replay_new(const struct ktlb_config *config, const char *schemes,
				    struct ktlb_error *error)
{
	struct ktlb_replay *replay = ktlb_zalloc(sizeof(*replay), error);

	if (!replay || plan_init(&replay->machine.plan, config, schemes, error)) {
		free(replay);
		return NULL;
	}
	if (!replay_init(replay))
		return replay;
	ktlb_replay_free(replay);
	ktlb_no_memory(error);
	return NULL;
}

void ktlb_replay_free(struct ktlb_replay *replay)
{
	if (!replay)
		return;
	for_each_row(row, replay) {
		if (row->process)
			drop_process(replay, row->process);
		free(row);
	}
	pipeline_destroy(&replay->machine.pipeline);
	space_free(replay->common);
	ktlb_survey_free(replay->exited_survey);
	ktlb_survey_free(replay->survey);
	free(replay->rows);
	free(replay->others);
	free(replay->total);
	free(replay->listed);
	free(replay->compat);
	free(replay);
}
