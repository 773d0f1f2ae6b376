// SPDX-License-Identifier: GPL-2.0
/* The figures of a whole replay: its ledgers' totals, with a survey and the distinct frames. */
#include "replay/replay.h"

static struct ktlb_survey *survey_of(const struct space *space, struct ktlb_error *error)
{
	struct ktlb_mapping mapping = { 0 };

	if (mapping_from_store(&space->shadow.store, KTLB_WHOLE_SPACE, &mapping)) {
		ktlb_no_memory(error);
		return NULL;
	}
	/* What nested paging keeps in place of a small leaf is of no use outside the replay. */
	for (size_t i = 0; space->index.host && i < mapping.nr; i++)
		mapping.extents[i].leaf *= extent_is_huge(&mapping.extents[i]);
	return ktlb_survey_new_paged(&mapping, space->paging, error);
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

	for_each_row(row, replay->ledgers) {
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
	for_each_row(row, replay->ledgers) {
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

	for_each_row(row, replay->ledgers)
		mapped += row->process ? row->process->space->shadow.hist.pages : 0;
	if (mapped <= replay->most_mapped + replay->most_mapped / 32)
		return 0;
	if (count_distinct(replay))
		return -ENOMEM;
	replay->most_mapped = mapped;
	replay->most_distinct = ktlb_max(replay->most_distinct, replay->distinct_pages);
	return 0;
}

/* ---- The survey, which is that of the first variant's worst process ---- */

int replay_keep_figures(struct ktlb_replay *replay, struct replay_process *process)
{
	const struct row *total = replay->ledgers[0].total;
	int err = row_read(process) || follow_most_distinct(replay) ? -ENOMEM : 0;
	struct ktlb_error error;

	for (size_t i = 0; i < replay->machine.plan.nr_variants; i++)
		ledger_note_exit(&replay->ledgers[i], process->rows[i]);
	if (replay->ledgers[0].worst_exited != process->rows[0])
		return err;
	/* The last figures must stay whole, so they take over the survey that they point to. */
	if (total && total->out.survey && total->out.survey == replay->exited_survey)
		replay->survey = replay->exited_survey;
	else
		ktlb_survey_free(replay->exited_survey);
	replay->exited_survey = survey_of(process->space, &error);
	return replay->exited_survey ? err : -ENOMEM;
}

static const struct ktlb_survey *survey_for(struct ktlb_replay *replay, const struct row *row,
					    struct ktlb_error *error)
{
	if (!row->process || !row->number || row->number != replay->surveyed_number ||
	    row->out.mapping_version != replay->surveyed_version) {
		ktlb_survey_free(replay->survey);
		replay->survey = NULL;
		replay->surveyed_number = 0;
	}
	if (!row->process)
		return replay->exited_survey;
	if (!replay->survey)
		replay->survey = survey_of(row->process->space, error);
	replay->surveyed_number = row->number;
	replay->surveyed_version = row->out.mapping_version;
	return replay->survey;
}

/* ---- The totals ---- */

/* @unstarted stands in where no process has started yet, and is NULL otherwise. */
static int add_up(struct ktlb_replay *replay, struct replay_process *unstarted,
		  struct ktlb_error *error)
{
	const struct ktlb_survey *survey = NULL;

	for_each_row(row, replay->ledgers) {
		if (row->process && row_read(row->process))
			return -ENOMEM;
	}
	if ((unstarted && row_read(unstarted)) || count_distinct(replay))
		return -ENOMEM;
	for (size_t i = 0; i < replay->machine.plan.nr_variants; i++) {
		const struct row *worst =
			ledger_add_up(&replay->ledgers[i], unstarted ? unstarted->rows[i] : NULL);
		struct ktlb_figures *total;

		survey = worst && !i ? survey_for(replay, worst, error) : survey;
		if (!worst || !survey)
			return -ENOMEM;
		total = &replay->ledgers[i].total->out;
		total->survey = survey;
		total->distinct_pages =
			total->exited ? replay->most_distinct : replay->distinct_pages;
		replay->variant_totals[i] = total;
	}
	return 0;
}

const struct ktlb_figures *ktlb_replay_figures(struct ktlb_replay *replay, struct ktlb_error *error)
{
	struct replay_process *unstarted = replay->nr_started ? NULL : replay_make_process(replay);
	int err = replay->nr_started || unstarted ? add_up(replay, unstarted, error) : -ENOMEM;

	replay_discard_process(unstarted);
	if (err) {
		ktlb_no_memory(error);
		return NULL;
	}
	replay->ledgers[0].total->out.variants = replay->variant_totals;
	replay->ledgers[0].total->out.nr_variants = replay->machine.plan.nr_variants;
	return replay->variant_totals[0];
}
