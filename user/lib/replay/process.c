// SPDX-License-Identifier: GPL-2.0
#include "replay/process.h"
#include "survey/survey.h"

#define COVERAGE_INTERVAL (1ULL << 24)
/* At this length, idle cores are made to read the log too, so that it can be cleared. */
#define LONG_LOG 4096
#define MAX_CORE_GIB 8

#define for_each_tally(i, process) for (size_t i = 0; (i) < (process)->machine->plan.nr_l2s; (i)++)
#define for_each_core(core, process)                                    \
	for (struct core *core = LIST_FIRST(&(process)->cores); (core); \
	     (core) = LIST_NEXT(core, in_process))

struct replay_process *replay_process_new(struct machine *machine, struct space *space,
					  bool owns_space)
{
	struct replay_process *process =
		calloc(1, sizeof(*process) + machine->plan.nr_l2s * sizeof(struct tally));

	if (!process) {
		space_free(owns_space ? space : NULL);
		return NULL;
	}
	process->machine = machine;
	process->space = space;
	process->owns_space = owns_space;
	process->next_coverage = COVERAGE_INTERVAL;
	if (!space->peak)
		space->peak = &process->peak;
	return process;
}

struct l2_counters replay_process_counters(const struct replay_process *process, size_t l2)
{
	struct l2_counters count = process->tallies[l2].retired;

	for_each_core(core, process)
		l2_counters_add(&count, &core->l2s[l2].count);
	return count;
}

u64 replay_process_coverage(const struct replay_process *process, size_t l2)
{
	u64 pages = 0;

	for_each_core(core, process)
		pages += l2_coverage(&core->l2s[l2]);
	return pages;
}

/* Has every core of the process apply the first @nr changes in the log. */
static int read_log(struct replay_process *process, size_t nr)
{
	pipeline_drain(&process->machine->pipeline);
	for_each_core(core, process) {
		if (core_read_log(core, nr))
			return -ENOMEM;
	}
	return 0;
}

/* ---- The peak ---- */

/* Call it before the TLBs see the changes that came after the last access. */
static int pass_peak(struct replay_process *process)
{
	if (process->peak.passed)
		return 0;
	if (read_log(process, process->space->nr_settled))
		return -ENOMEM;
	for_each_tally(i, process) {
		process->tallies[i].peak_k_mask = process->tallies[i].k_mask;
		process->tallies[i].peak_coverage = replay_process_coverage(process, i);
	}
	process->peak.passed = true;
	return 0;
}

static int count_peak_entries(struct replay_process *process)
{
	const struct plan *plan = &process->machine->plan;
	struct ktlb_mapping mapping = { 0 };
	struct ktlb_survey *survey = NULL;
	struct mapping_facts facts;
	struct ktlb_error error;

	if (!process->peak.passed || process->peak.forgotten)
		return 0;
	if (!peak_take_mapping(&process->peak, &process->space->shadow.store, &mapping))
		survey = ktlb_survey_new_paged(&mapping, process->space->paging, &error);
	ktlb_mapping_free(&mapping);
	if (!survey)
		return -ENOMEM;
	facts = survey_facts(survey, (struct ktlb_knobs){ 0 });
	for_each_tally(i, process)
		process->tallies[i].peak_needed = plan->l2s[i].scheme->needed(
			&facts, plan->l2s[i].argument, process->tallies[i].peak_k_mask);
	ktlb_survey_free(survey);
	return 0;
}

/* Only a mapping that the program ran on can be its peak: one half way through an mremap cannot. */
static int follow_peak(struct replay_process *process)
{
	const struct ktlb_shadow *shadow = &process->space->shadow;
	struct peak *peak = &process->peak;

	if (shadow->hist.pages >= peak->pages) {
		peak_restart(peak, shadow->hist.pages);
		process->peak_huge_pages = census_huge_pages(&process->space->census);
		return 0;
	}
	if (pass_peak(process))
		return -ENOMEM;
	/* Counting now costs no more than these changes did, and frees them. */
	if (peak->nr_steps + peak->replaced.nr > 2 * shadow->store.nr_extents + LONG_LOG)
		return count_peak_entries(process);
	return 0;
}

/* ---- K ---- */

static void set_k(struct replay_process *process, size_t l2, u32 k_mask)
{
	struct tally *tally = &process->tallies[l2];
	struct l2_counters count;
	u64 stretch;

	if (k_mask == tally->k_mask)
		return;
	pipeline_drain(&process->machine->pipeline);
	count = replay_process_counters(process, l2);
	stretch = l2_counters_accesses(&count) - tally->k_since;
	if (stretch > tally->longest) {
		tally->longest = stretch;
		tally->k_longest = tally->k_mask;
	}
	tally->k_since += stretch;
	tally->k_changes += stretch > 0;
	tally->k_mask = k_mask;
	for_each_core(core, process)
		l2_set_k(&core->l2s[l2], k_mask);
}

/* Choose at each multiple of @interval, and at each new mapping before the first. */
static bool choice_due(const struct replay_process *process, u64 *next, u64 interval)
{
	if (process->instructions < *next)
		return process->version != process->space->version &&
		       process->instructions < interval;
	*next = (process->instructions / interval + 1) * interval;
	return true;
}

int replay_process_settle(struct replay_process *process)
{
	const struct plan *plan = &process->machine->plan;
	struct space *space = process->space;

	if (follow_peak(process))
		return -ENOMEM;
	for_each_tally(i, process) {
		const struct l2_kind *kind = &plan->l2s[i];
		struct mapping_facts facts;

		if (!kind->scheme->choose ||
		    !choice_due(process, &process->tallies[i].next_choice, kind->config.k_interval))
			continue;
		facts = space_facts(space, kind->config.knobs);
		set_k(process, i, kind->scheme->choose(&facts, kind->argument));
	}
	process->version = space->version;
	space->nr_settled = space->nr_logged;
	return space->index.failed || space->failed ? -ENOMEM : 0;
}

/* ---- Cores ---- */

static void retire_core(struct replay_process *process, struct core *core)
{
	pipeline_drain(&process->machine->pipeline);
	for_each_tally(i, process)
		l2_counters_add(&process->tallies[i].retired, &core->l2s[i].count);
	if (core == process->idle_core)
		process->idle_core = NULL;
	else
		id_tree_remove(&process->cores_by_tid, core->tid);
	process->machine->core_bytes -= core->bytes;
	LIST_REMOVE(core, in_process);
	core_free(core);
	if (LIST_EMPTY(&process->space->cores))
		space_clear_log(process->space);
}

static void retire_cores(struct replay_process *process)
{
	while (!LIST_EMPTY(&process->cores))
		/* NOLINTNEXTLINE(clang-analyzer-unix.Malloc): LIST_REMOVE() has moved the head on
		 */
		retire_core(process, LIST_FIRST(&process->cores));
}

static struct core *add_core(struct replay_process *process, pid_t tid, struct ktlb_error *error)
{
	struct machine *machine = process->machine;
	struct core *core;

	if (process->idle_core)
		retire_core(process, process->idle_core);
	if (machine->core_bytes >= (size_t)MAX_CORE_GIB << 30) {
		ktlb_error_set(
			error, E2BIG,
			"the TLBs of all processes and threads would take more than %d GiB: name fewer schemes, or use --tlb-per process",
			MAX_CORE_GIB);
		return NULL;
	}
	core = core_new(&machine->plan, process->space);
	if (core)
		core->tid = tid;
	if (!core || id_tree_add(&process->cores_by_tid, core)) {
		if (core)
			core_free(core);
		ktlb_no_memory(error);
		return NULL;
	}
	machine->core_bytes += core->bytes;
	LIST_INSERT_HEAD(&process->cores, core, in_process);
	for_each_tally(i, process)
		l2_set_k(&core->l2s[i], process->tallies[i].k_mask);
	return core;
}

struct core *replay_process_core(struct replay_process *process, pid_t tid,
				 struct ktlb_error *error)
{
	pid_t key = process->machine->plan.config.tlb_per_thread ? tid : 0;
	struct core *core = id_tree_find(&process->cores_by_tid, key);
	struct space *space = process->space;
	bool alone;

	if (!core)
		return add_core(process, key, error);
	if (core->nr_read == space->nr_logged)
		return core;
	pipeline_drain(&process->machine->pipeline);
	alone = !LIST_NEXT(LIST_FIRST(&space->cores), in_space);
	if (alone || space->nr_logged >= LONG_LOG ? cores_read_log(space) :
						    core_read_log(core, space->nr_logged)) {
		ktlb_no_memory(error);
		return NULL;
	}
	return core;
}

void replay_process_end_thread(struct replay_process *process, pid_t tid)
{
	struct core *core = tid ? id_tree_find(&process->cores_by_tid, tid) : NULL;

	if (!core)
		return;
	if (LIST_NEXT(LIST_FIRST(&process->cores), in_process)) {
		retire_core(process, core);
		return;
	}
	id_tree_remove(&process->cores_by_tid, core->tid);
	process->idle_core = core;
}

/* ---- The life of a process ---- */

int replay_process_add_instructions(struct replay_process *process, u64 instructions)
{
	process->instructions += instructions;
	if (process->instructions < process->next_coverage)
		return 0;
	if (read_log(process, process->space->nr_logged))
		return -ENOMEM;
	for_each_tally(i, process)
		process->tallies[i].coverage_sum += replay_process_coverage(process, i);
	process->coverage_samples++;
	process->next_coverage =
		(process->instructions / COVERAGE_INTERVAL + 1) * COVERAGE_INTERVAL;
	return 0;
}

int replay_process_exec(struct replay_process *process)
{
	if (replay_process_settle(process) || pass_peak(process))
		return -ENOMEM;
	retire_cores(process);
	return process->owns_space ?
		       space_replace(process->space, KTLB_WHOLE_SPACE, (struct ktlb_extents){ 0 }) :
		       0;
}

int replay_process_finish(struct replay_process *process)
{
	if (replay_process_settle(process) || read_log(process, process->space->nr_logged))
		return -ENOMEM;
	return count_peak_entries(process);
}

void replay_process_reset_counters(struct replay_process *process)
{
	pipeline_drain(&process->machine->pipeline);
	process->accesses_at_reset = process->accesses;
	process->counted_from = process->instructions;
	for_each_tally(i, process) {
		process->tallies[i].retired = (struct l2_counters){ 0 };
		process->tallies[i].k_since = process->tallies[i].longest = 0;
		for_each_core(core, process)
			core->l2s[i].count = (struct l2_counters){ 0 };
	}
}

void replay_process_free(struct replay_process *process)
{
	if (!process)
		return;
	retire_cores(process);
	if (process->space->peak == &process->peak)
		process->space->peak = NULL;
	if (process->owns_space)
		space_free(process->space);
	peak_destroy(&process->peak);
	free(process->rows);
	free(process);
}
