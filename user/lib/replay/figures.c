// SPDX-License-Identifier: GPL-2.0
/* Adds up the rows of a replay's processes, and keeps what is needed of those that have exited. */
#include "replay/replay.h"

/* Exited processes that stay listed one by one. A server may fork for weeks. */
#define MAX_LISTED_EXITED 4096UL

static struct ktlb_survey *survey_of(const struct space *space, struct ktlb_error *error)
{
	struct ktlb_mapping mapping = { 0 };

	if (!mapping_from_store(&space->shadow.store, KTLB_WHOLE_SPACE, &mapping))
		return ktlb_survey_new_paged(&mapping, space->paging, error);
	ktlb_no_memory(error);
	return NULL;
}

struct ktlb_survey *ktlb_replay_survey(struct ktlb_replay *replay,
				       const struct ktlb_figures *process, struct ktlb_error *error)
{
	const struct row *row = container_of(process, struct row, out);

	if (row->process)
		return survey_of(row->process->space, error);
	ktlb_error_set(error, ESRCH, "process %d has exited, and its mapping is gone",
		       process->pid);
	return NULL;
}

/* ---- Distinct frames ---- */

static int add_frames(struct ktlb_frames *frames, const struct space *space,
		      struct ktlb_error *error)
{
	struct ktlb_extents list;

	for (u64 vpn = 0; (list = ktlb_store_seek(&space->shadow.store, vpn)).nr;
	     vpn = ktlb_extent_end(&list.at[list.nr - 1])) {
		if (ktlb_frames_add(frames, list.at, list.nr, error))
			return -ENOMEM;
	}
	return 0;
}

/* Sets replay->distinct_pages, unless no live process's mapping has changed since it was set. */
static int count_distinct(struct ktlb_replay *replay)
{
	struct ktlb_frames *frames;
	struct ktlb_error error;
	u64 stamp = 0;
	int err = 0;

	for_each_row(row, replay) {
		if (row->process)
			stamp = (stamp + row->number) * 0x9e3779b97f4a7c15ULL +
				row->process->space->version;
	}
	if (stamp && stamp == replay->distinct_stamp)
		return 0;
	frames = ktlb_frames_new(&error);
	if (!frames)
		return -ENOMEM;
	if (replay->common)
		err = add_frames(frames, replay->common, &error);
	for_each_row(row, replay) {
		if (!err && row->process && row->process->owns_space)
			err = add_frames(frames, row->process->space, &error);
	}
	replay->distinct_pages = ktlb_frames_count(frames);
	replay->distinct_stamp = err ? 0 : stamp;
	ktlb_frames_free(frames);
	return err;
}

/* A count reads every extent, so it is made again only when 1/32 more is mapped than last time. */
static int follow_most_distinct(struct ktlb_replay *replay)
{
	u64 mapped = 0;

	for_each_row(row, replay)
		mapped += row->process ? row->process->space->shadow.hist.pages : 0;
	if (mapped <= replay->most_mapped + replay->most_mapped / 32)
		return 0;
	if (count_distinct(replay))
		return -ENOMEM;
	replay->most_mapped = mapped;
	replay->most_distinct = ktlb_max(replay->most_distinct, replay->distinct_pages);
	return 0;
}

/* ---- Processes that have exited ---- */

int replay_keep_figures(struct ktlb_replay *replay, struct replay_process *process)
{
	struct row *row = process->row;
	struct ktlb_survey *survey;
	struct ktlb_error error;

	if (row_read(process) || follow_most_distinct(replay))
		return -ENOMEM;
	if (replay->worst_exited && replay->worst_exited->out.base_misses >= row->out.base_misses)
		return 0;
	survey = survey_of(process->space, &error);
	if (!survey)
		return -ENOMEM;
	/* The last figures must stay whole, so they take over the survey that they point to. */
	if (replay->total && replay->total->out.survey == replay->exited_survey)
		replay->survey = replay->exited_survey;
	else
		ktlb_survey_free(replay->exited_survey);
	replay->exited_survey = survey;
	replay->worst_exited = row;
	return 0;
}

static int by_falling_value(const void *a, const void *b)
{
	return (*(const u64 *)a < *(const u64 *)b) - (*(const u64 *)a > *(const u64 *)b);
}

/* Moves the exited processes that missed least into one row, until half the limit are left. */
static int fold_exited(struct ktlb_replay *replay)
{
	size_t nr_exited = replay->nr_rows - replay->nr_live, nr = 0;
	u64 *misses, threshold;

	if (nr_exited <= MAX_LISTED_EXITED)
		return 0;
	misses = malloc(nr_exited * sizeof(*misses));
	if (!misses)
		return -ENOMEM;
	for_each_row(row, replay) {
		if (!row->process)
			misses[nr++] = row->out.base_misses;
	}
	qsort(misses, nr, sizeof(*misses), by_falling_value);
	threshold = misses[MAX_LISTED_EXITED / 2];
	free(misses);
	nr = 0;
	for_each_row(row, replay) {
		if (row->process || row == replay->worst_exited ||
		    row->out.base_misses > threshold) {
			replay->rows[nr++] = row;
		} else {
			row_add(replay->others, row);
			free(row);
		}
	}
	replay->nr_rows = nr;
	return 0;
}

/* ---- The totals ---- */

static void forget_survey(struct ktlb_replay *replay)
{
	ktlb_survey_free(replay->survey);
	replay->survey = NULL;
	replay->surveyed_number = 0;
}

static int set_survey(struct ktlb_replay *replay, const struct row *row, struct ktlb_error *error)
{
	if (!row->process || !row->number || row->number != replay->surveyed_number ||
	    row->out.mapping_version != replay->surveyed_version)
		forget_survey(replay);
	if (row->process && !replay->survey) {
		replay->survey = survey_of(row->process->space, error);
		replay->surveyed_number = row->number;
		replay->surveyed_version = row->out.mapping_version;
	}
	replay->total->out.survey = row->process ? replay->survey : replay->exited_survey;
	return replay->total->out.survey ? 0 : -ENOMEM;
}

/* Before any process has started, the figures are those that one would start with. */
static int total_of_none(struct ktlb_replay *replay, struct ktlb_error *error)
{
	struct replay_process *process = replay_make_process(replay);
	int err = process ? row_read(process) : -ENOMEM;

	if (!err) {
		row_add(replay->total, process->row);
		replay->total->out.nr_summed = 0;
		err = set_survey(replay, process->row, error);
	}
	free(process ? process->row : NULL);
	replay_process_free(process);
	return err;
}

static int total_of_all(struct ktlb_replay *replay, struct ktlb_error *error)
{
	struct row *worst = NULL, *total = replay->total;

	if (fold_exited(replay) ||
	    ktlb_reserve(replay->listed, replay->listed_capacity, replay->nr_rows + 1))
		return -ENOMEM;
	for_each_row(row, replay) {
		replay->listed[total->out.nr_processes++] = &row->out;
		if (!row->process)
			continue;
		if (row_read(row->process))
			return -ENOMEM;
		worst = !worst || row->out.base_misses > worst->out.base_misses ? row : worst;
	}
	if (!worst || (replay->worst_exited &&
		       replay->worst_exited->out.base_misses > worst->out.base_misses))
		worst = replay->worst_exited;
	if (!worst)
		return -ENOMEM; /* there was none when the last process exited */

	row_add(total, worst);
	for_each_row(row, replay) {
		if (row != worst)
			row_add(total, row);
	}
	if (replay->others->out.nr_summed) {
		row_add(total, replay->others);
		replay->listed[total->out.nr_processes++] = &replay->others->out;
	}
	total->out.processes = replay->listed;
	total->out.exited = !replay->nr_live;
	return set_survey(replay, worst, error);
}

const struct ktlb_figures *ktlb_replay_figures(struct ktlb_replay *replay, struct ktlb_error *error)
{
	free(replay->total);
	replay->total = row_new(&replay->machine.plan);
	if (!replay->total ||
	    (replay->nr_rows ? total_of_all(replay, error) : total_of_none(replay, error)) ||
	    count_distinct(replay)) {
		ktlb_no_memory(error);
		return NULL;
	}
	replay->total->out.distinct_pages =
		replay->total->out.exited ? replay->most_distinct : replay->distinct_pages;
	return &replay->total->out;
}
