// SPDX-License-Identifier: GPL-2.0
/* A dataset from a recording: the result of a replay, and the contiguity of its processes. */
#include <sys/queue.h>

#include "cli/report/read.h"
#include "common/pump.h"
#include "core/shadow.h"
#include "util/id_tree.h"

struct process {
	pid_t pid;
	LIST_ENTRY(process) link;
	struct ktlb_shadow shadow;
	/* Its histogram when it had most mapped. At its end, it may have freed nearly all. */
	struct bins peak;
	u64 peak_pages;
};

struct follower {
	struct id_tree by_pid;
	LIST_HEAD(, process) live;
	u64 pages, chunks; /* of the live processes, now */
	struct bins peaks; /* of those that have ended */
	struct history history;
	double time;
	struct ktlb_error error; /* its code is 0 until something fails */
};

static void add_bins(struct follower *follower, struct bins *to, const struct ktlb_bin *from,
		     size_t nr)
{
	for (size_t i = 0; i < nr && !follower->error.code; i++)
		bins_add(to, from[i], "the recording's histogram", &follower->error);
}

static struct process *add_process(struct follower *follower, pid_t pid)
{
	struct process *process = calloc(1, sizeof(*process));

	if (process)
		process->pid = pid;
	if (!process || id_tree_add(&follower->by_pid, process)) {
		free(process);
		return NULL;
	}
	LIST_INSERT_HEAD(&follower->live, process, link);
	return process;
}

static void replace(struct follower *follower, struct process *process, struct ktlb_range range,
		    struct ktlb_extents extents)
{
	const struct ktlb_histogram *hist = &process->shadow.hist;

	follower->pages -= hist->pages;
	follower->chunks -= hist->chunks;
	if (ktlb_shadow_replace(&process->shadow, range, extents))
		ktlb_no_memory(&follower->error);
	follower->pages += hist->pages;
	follower->chunks += hist->chunks;
	if (hist->pages < process->peak_pages)
		return;
	process->peak_pages = hist->pages;
	process->peak.nr = 0;
	add_bins(follower, &process->peak, hist->bins, hist->nr);
}

static void end_process(struct follower *follower, struct process *process)
{
	follower->pages -= process->shadow.hist.pages;
	follower->chunks -= process->shadow.hist.chunks;
	add_bins(follower, &follower->peaks, process->peak.at, process->peak.nr);
	ktlb_shadow_clear(&process->shadow);
	free(process->peak.at);
	id_tree_remove(&follower->by_pid, process->pid);
	LIST_REMOVE(process, link);
	free(process);
}

static void pass_time(struct follower *follower, const struct ktlb_stream_event *event)
{
	if (follower->history.clock == IN_INSTRUCTIONS)
		follower->time += (double)event->instructions;
	else if (event->time_ns)
		follower->time = (double)event->time_ns / 1e9;
	else /* format 1 has no times, but one event of accesses for each tick */
		follower->time += KTLB_SAMPLE_TICK_MS / 1000.0;
	if (history_add(&follower->history, follower->time, follower->pages, follower->chunks))
		ktlb_no_memory(&follower->error);
}

static void follow(struct pump *pump, const struct ktlb_stream_event *event)
{
	struct follower *follower = pump->context;
	struct process *process;

	if (event->type == KTLB_EVENT_ACCESSES) {
		pass_time(follower, event);
		return;
	}
	process = id_tree_find(&follower->by_pid, event->pid);
	if (event->type == KTLB_EVENT_MAPPING) {
		process = process ? process : add_process(follower, event->pid);
		if (process)
			replace(follower, process, event->range,
				(struct ktlb_extents){ event->extents, event->nr });
		else
			ktlb_no_memory(&follower->error);
	} else if (process && event->type == KTLB_EVENT_EXEC) {
		replace(follower, process, KTLB_WHOLE_SPACE, (struct ktlb_extents){ 0 });
	} else if (process && (event->type == KTLB_EVENT_EXIT || event->type == KTLB_EVENT_START)) {
		end_process(follower, process);
	}
}

/* The histogram to plot is that of the synthetic mapping, if the replay used one. */
static void use_synthetic(struct pump *pump, struct follower *follower)
{
	const struct ktlb_figures *figures = ktlb_replay_figures(pump->replay, &follower->error);
	struct ktlb_summary summary = { 0 };

	if (figures && figures->survey)
		summary = survey_summary(figures->survey);
	follower->peaks.nr = 0;
	add_bins(follower, &follower->peaks, summary.bins, summary.nr_bins);
}

static int take_result(struct datasets *sets, struct pump *pump, struct follower *follower,
		       const char *path)
{
	json_t *record = pump_result(pump);
	struct dataset *set = &sets->at[sets->nr];

	if (!record)
		return EXIT_FAILURE;
	if (pump->settings->config.synth.kind)
		use_synthetic(pump, follower);
	if (!follower->error.code &&
	    !take_with_bins(sets, record, &follower->peaks, path, &follower->error)) {
		set->history = follower->history;
		follower->history = (struct history){ 0 };
	}
	json_decref(record);
	return follower->error.code ? fail_with(&follower->error) : 0;
}

int read_recording(struct datasets *sets, const char *path, const struct settings *given)
{
	struct settings settings = *given; /* a recording may bring its own synthetic mapping */
	struct follower follower = { 0 };
	struct pump pump = { .settings = &settings, .observe = follow, .context = &follower };
	struct ktlb_files_options options =
		KTLB_SIZED(options, .per_thread = settings.config.tlb_per_thread);
	int status;

	settings.label = NULL; /* it is the page's title */
	pump.stream = ktlb_stream_open_files(&path, 1, &options, &follower.error);
	if (!pump.stream)
		return fail_with(&follower.error);
	follower.error.code = 0;
	follower.history.clock =
		ktlb_stream_info(pump.stream)->sampled ? IN_SECONDS : IN_INSTRUCTIONS;
	status = pump_add_replay(&pump) || pump_run(&pump);
	for (struct process *process = LIST_FIRST(&follower.live), *next; process; process = next) {
		next = LIST_NEXT(process, link);
		end_process(&follower, process);
	}
	if (!status)
		status = take_result(sets, &pump, &follower, path);
	free(follower.peaks.at);
	free(follower.history.points);
	return pump_close(&pump, status);
}
