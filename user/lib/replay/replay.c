// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "replay/replay.h"

#define MAX_LIVE 32768
/* The page indexes of all processes together. One alone has a limit of its own. */
#define SHARED_INDEX_BYTES (32 << 20)

struct replay_process *replay_make_process(struct ktlb_replay *replay)
{
	const struct plan *plan = &replay->machine.plan;
	struct space *space =
		replay->common ? replay->common :
				 space_new(replay->paging, (struct ktlb_synth){ 0 }, plan->host);
	struct replay_process *process =
		space ? replay_process_new(&replay->machine, space, !replay->common) : NULL;

	if (process)
		process->rows = calloc(plan->nr_variants, sizeof(struct row *));
	for (size_t i = 0; process && i < plan->nr_variants; i++) {
		struct ledger *ledger = &replay->ledgers[i];

		if (process->rows)
			process->rows[i] = row_new(plan->variants[i]);
		if (!process->rows || !process->rows[i] ||
		    /* NOLINTNEXTLINE(bugprone-sizeof-expression): it is an array of pointers */
		    ktlb_reserve(ledger->rows, ledger->rows_capacity, ledger->nr_rows + 1)) {
			replay_discard_process(process);
			return NULL;
		}
		process->rows[i]->process = process;
	}
	return process;
}

void replay_discard_process(struct replay_process *process)
{
	for (size_t i = 0; process && process->rows && i < process->machine->plan.nr_variants; i++)
		free(process->rows[i]);
	replay_process_free(process);
}

static void set_name(struct replay_process *process, const char *name)
{
	for (size_t i = 0; name && i < process->machine->plan.nr_variants; i++)
		snprintf(process->rows[i]->name, sizeof(process->rows[i]->name), "%s", name);
}

/* Unless the config or a given mapping has a page size, the first process sets it. */
static int check_paging(struct ktlb_replay *replay, const struct ktlb_paging *paging,
			struct ktlb_error *error)
{
	const struct plan *plan = &replay->machine.plan;

	if (!paging)
		return ktlb_fail(
			error, ENOTSUP,
			"a process has pages that are not 4K, 16K or 64K, which is all that is modelled");
	if (paging == replay->paging || paging->page_shift < plan->config.page_shift)
		return 0;
	if (plan->host)
		return ktlb_fail(error, ENOTSUP, NESTED_IS_4K);
	if (replay->nr_started || plan->config.page_shift ||
	    (replay->common && !plan->config.synth.kind))
		return ktlb_fail(
			error, EINVAL,
			"a process has pages of %uK, where the replay has %uK: replay it with its own page size",
			1U << (paging->page_shift - 10), 1U << (replay->paging->page_shift - 10));
	replay->paging = paging;
	return replay_make_synth_space(replay, error);
}

static struct replay_process *start_process(struct ktlb_replay *replay,
					    const struct ktlb_stream_event *event,
					    struct ktlb_error *error)
{
	const struct ktlb_paging *paging =
		ktlb_paging_of(event->type == KTLB_EVENT_START ? event->page_shift : 0);
	struct replay_process *process;

	if (replay->nr_live == MAX_LIVE) {
		ktlb_error_set(error, E2BIG,
			       "more than %d processes are live at once: measure a part of them",
			       MAX_LIVE);
		return NULL;
	}
	if (check_paging(replay, paging, error))
		return NULL;
	process = replay_make_process(replay);
	if (process)
		process->pid = event->pid;
	if (!process || id_tree_add(&replay->live_by_pid, process)) {
		replay_discard_process(process);
		ktlb_no_memory(error);
		return NULL;
	}
	process->fold = replay->paging->page_shift - paging->page_shift;
	replay->nr_started++;
	replay->nr_live++;
	for (size_t i = 0; i < replay->machine.plan.nr_variants; i++) {
		process->rows[i]->out.pid = event->pid;
		process->rows[i]->out.parent = event->parent;
		process->rows[i]->number = replay->nr_started;
		replay->ledgers[i].rows[replay->ledgers[i].nr_rows++] = process->rows[i];
	}
	set_name(process, event->name);
	return process;
}

void replay_drop_process(struct ktlb_replay *replay, struct replay_process *process)
{
	id_tree_remove(&replay->live_by_pid, process->pid);
	replay->nr_live--;
	replay_process_free(process);
}

static int end_process(struct ktlb_replay *replay, struct replay_process *process,
		       struct ktlb_error *error)
{
	int err = replay_keep_figures(replay, process);

	replay_drop_process(replay, process);
	return err ? ktlb_no_memory(error) : 0;
}

static void limit_indexes(struct ktlb_replay *replay, const struct space *in_use,
			  size_t bytes_before)
{
	replay->index_bytes += in_use->index.bytes - ktlb_min(bytes_before, in_use->index.bytes);
	if (replay->index_bytes < SHARED_INDEX_BYTES)
		return;
	replay->index_bytes = 0;
	for_each_row(row, replay->ledgers) {
		if (row->process && row->process->space != in_use)
			page_index_clear(&row->process->space->index);
	}
}

static int run_accesses(struct ktlb_replay *replay, struct replay_process *process,
			const struct ktlb_stream_event *event, struct ktlb_error *error)
{
	struct core *core = replay_process_core(process, event->tid, error);
	size_t index_bytes = process->space->index.bytes;
	ssize_t status = 0;

	if (!core)
		return ktlb_error_code(error);
	if (event->burst)
		status = replay_burst(replay, process, core, event);
	else if (event->ips && !event->weights)
		status = replay_samples(process, core, event);
	else
		replay_process_run(process, core, event);
	if (status < 0)
		return ktlb_no_memory(error);
	replay->sample_misses += status;
	limit_indexes(replay, process->space, index_bytes);
	return 0;
}

static int add_accesses(struct ktlb_replay *replay, struct replay_process *process,
			const struct ktlb_stream_event *event, struct ktlb_error *error)
{
	struct ktlb_stream_event folded;

	if (process->fold) {
		if (ktlb_reserve(replay->folded, replay->folded_capacity, event->nr))
			return ktlb_no_memory(error);
		for (size_t i = 0; i < event->nr; i++)
			replay->folded[i] = event->pages[i] >> process->fold;
		folded = *event;
		folded.pages = replay->folded;
		event = &folded;
	}
	if (replay_process_settle(process))
		return ktlb_no_memory(error);
	if ((event->nr || event->burst) && run_accesses(replay, process, event, error))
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
		if (replay->machine.plan.config.synth.kind)
			break;
		if (process->fold)
			return ktlb_fail(
				error, EINVAL,
				"the input's mapping has its own page size: to try another, use a synthetic mapping");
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
