// SPDX-License-Identifier: GPL-2.0
/* Several processes and threads, on seeded random streams, against the plain model. */
#include <stdio.h>

#include "unit.h"

#define SEEDS 8
#define EVENTS 70
#define PIDS 3
#define PAGES 1500
#define MAX_ACCESSES 700
#define SCHEMES "base,thp,rmm,segment,colt,cluster,kalign:1+3+9,anchor-dynamic,kalign,kfit,kspan"

static const char *const names[] = { "base",   "thp",	  "rmm",	  "segment",
				     "colt",   "cluster", "kalign:1+3+9", "anchor-dynamic",
				     "kalign", "kfit",	  "kspan",	  "anchor-static" };
/* The first schemes have a fixed rule, so the entries that they need depend on the mapping alone.
 */
static const struct plain_rule fixed_rules[] = { { BASE },
						 { THP },
						 { RMM },
						 { SEGMENT },
						 { COLT },
						 { CLUSTER },
						 { ALIGNED, .k_mask = K(1) | K(3) | K(9) } };
static const struct ktlb_range space = { 0, 2048 };

struct model {
	pid_t pid;
	struct ktlb_mapping mapping;
	struct plain_map map, peak;
	u64 accesses, peak_pages;
	struct plain_process *schemes[ARRAY_SIZE(names)];
	struct ktlb_scheme_figures want[ARRAY_SIZE(names)];
};

struct trial {
	u64 seed, number;
	struct ktlb_config config;
	struct ktlb_replay *replay;
	size_t nr_schemes, nr_models;
	struct model models[EVENTS], *live[PIDS];
	u64 reported; /* misses of kfit */
};

static void count_miss(void *context, const struct ktlb_miss *miss)
{
	((struct trial *)context)->reported++;
}

static void follow_peak(struct model *model)
{
	u64 pages = ktlb_mapping_shape(&model->mapping, space).pages;

	if (pages < model->peak_pages)
		return;
	model->peak_pages = pages;
	plain_map_free(&model->peak);
	model->peak = plain_map_new(&model->mapping);
}

static void remap(struct trial *trial, struct model *model, struct ktlb_range range,
		  const struct ktlb_mapping *part)
{
	struct plain_map old = model->map, new;

	splice_mapping(&model->mapping, range, part);
	new = plain_map_new(&model->mapping);
	for (size_t i = 0; i < trial->nr_schemes; i++)
		plain_process_remap(model->schemes[i], &new, range);
	/* The models must end up pointing at the map that lasts. */
	model->map = new;
	for (size_t i = 0; i < trial->nr_schemes; i++)
		plain_process_remap(model->schemes[i], &model->map, (struct ktlb_range){ 0 });
	plain_map_free(&old);
}

static void change_mapping(struct trial *trial, struct model *model, bool whole)
{
	u64 start = random_below(&trial->seed, 3) * 512;
	struct ktlb_range range = whole ? space : (struct ktlb_range){ start, start + 512 };
	struct ktlb_mapping part = { 0 };

	if (whole || random_below(&trial->seed, 4))
		random_mapping(&trial->seed, range, &part);
	add_mapping(trial->replay, model->pid, range, &part);
	remap(trial, model, range, &part);
	ktlb_mapping_free(&part);
}

static void access_pages(struct trial *trial, struct model *model)
{
	size_t nr = 1 + random_below(&trial->seed, MAX_ACCESSES);
	size_t thread = random_below(&trial->seed, PLAIN_THREADS);
	u64 reach = 8 << random_below(&trial->seed, 8),
	    instructions = random_below(&trial->seed, 900);
	uint64_t pages[MAX_ACCESSES];

	/* Every process uses the same addresses, so a TLB that served two would be found out. */
	for (size_t i = 0; i < nr; i++)
		pages[i] = random_below(&trial->seed, 8) ? 500 + random_below(&trial->seed, reach) :
							   random_below(&trial->seed, PAGES);
	add_event(trial->replay, (struct ktlb_stream_event){ .pid = model->pid,
							     .tid = 1 + (pid_t)thread,
							     .nr = nr,
							     .pages = pages,
							     .instructions = instructions });
	for (size_t i = 0; i < trial->nr_schemes; i++)
		plain_process_access(model->schemes[i], thread, pages, nr, instructions);
	model->accesses += nr;
	follow_peak(model);
}

static struct model *start(struct trial *trial, pid_t pid)
{
	struct model *model = &trial->models[trial->nr_models++];

	*model = (struct model){ .pid = pid };
	model->map = plain_map_new(&model->mapping);
	for (size_t i = 0; i < trial->nr_schemes; i++)
		model->schemes[i] = plain_process_new(&trial->config, names[i], &model->map);
	add_event(trial->replay,
		  (struct ktlb_stream_event){ .type = KTLB_EVENT_START, .pid = pid });
	change_mapping(trial, model, true);
	access_pages(trial, model);
	return model;
}

static void finish(struct trial *trial, struct model *model)
{
	follow_peak(model);
	for (size_t i = 0; i < trial->nr_schemes; i++) {
		assert_int_equal(plain_process_result(model->schemes[i], &model->want[i]), 0);
		plain_process_free(model->schemes[i]);
	}
}

static void step(struct trial *trial)
{
	pid_t pid = 1 + (pid_t)random_below(&trial->seed, PIDS),
	      tid = 1 + (pid_t)random_below(&trial->seed, PLAIN_THREADS);
	struct model **live = &trial->live[pid - 1], *model = *live;
	u64 choice = random_below(&trial->seed, 30);

	if (!model) {
		*live = start(trial, pid);
	} else if (choice == 0) {
		add_event(trial->replay,
			  (struct ktlb_stream_event){ .type = KTLB_EVENT_EXIT, .pid = pid });
		finish(trial, model);
		*live = NULL;
	} else if (choice == 1) {
		add_event(trial->replay,
			  (struct ktlb_stream_event){ .type = KTLB_EVENT_EXEC, .pid = pid });
		follow_peak(model);
		for (size_t i = 0; i < trial->nr_schemes; i++)
			plain_process_exec(model->schemes[i]);
		remap(trial, model, space, &(struct ktlb_mapping){ 0 });
		change_mapping(trial, model, true);
	} else if (choice < 6) {
		add_event(trial->replay, (struct ktlb_stream_event){ .type = KTLB_EVENT_THREAD_EXIT,
								     .pid = pid,
								     .tid = tid });
		for (size_t i = 0; i < trial->nr_schemes; i++)
			plain_process_end_thread(model->schemes[i], tid - 1);
	} else if (choice < 12) {
		change_mapping(trial, model, false);
	} else {
		access_pages(trial, model);
	}
}

static void compare(struct trial *trial, const struct ktlb_figures *total, size_t scheme)
{
	u64 misses = 0, cycles = 0, base_misses = 0;

	for (size_t n = 0; n < trial->nr_models; n++) {
		const struct ktlb_scheme_figures *got = total->processes[n]->schemes[scheme];
		const struct model *model = &trial->models[n];
		struct ktlb_scheme_figures want = model->want[scheme];

		assert_int_equal(total->processes[n]->pid, model->pid);
		assert_int_equal(total->processes[n]->accesses, model->accesses);
		assert_int_equal(total->processes[n]->peak_mapped_pages, model->peak_pages);
		assert_same_counters(trial->number, got, &want);
		if (scheme < ARRAY_SIZE(fixed_rules))
			assert_int_equal(got->peak_entries_needed,
					 plain_needed(&fixed_rules[scheme], &model->peak));
		misses += want.misses;
		cycles += want.cycles;
		base_misses += model->want[0].misses;
	}
	assert_int_equal(total->schemes[scheme]->misses, misses);
	assert_int_equal(total->schemes[scheme]->cycles, cycles);
	assert_true(total->schemes[scheme]->relative_misses ==
		    (double)misses / (double)base_misses);
	if (!strcmp(names[scheme], "kfit"))
		assert_int_equal(trial->reported, trial->number % 2 ? misses : 0);
}

static void run_trial(u64 number, bool per_thread)
{
	static struct trial trial;
	const struct ktlb_figures *total;
	bool with_anchors = number % 8 == 0; /* the plain model takes long over these */
	struct ktlb_error error;

	trial = (struct trial){ .seed = number, .number = number };
	trial.nr_schemes = ARRAY_SIZE(names) - !with_anchors;
	trial.config = random_config(&trial.seed);
	trial.config.tlb_per_thread = per_thread;
	trial.replay = ktlb_replay_new(&trial.config,
				       with_anchors ? SCHEMES ",anchor-static" : SCHEMES, &error);
	assert_non_null(trial.replay);
	if (number % 2)
		assert_int_equal(
			ktlb_replay_report_misses(trial.replay, "kfit", count_miss, &trial, &error),
			0);
	for (int event = 0; event < EVENTS; event++)
		step(&trial);
	for (size_t i = 0; i < PIDS; i++) {
		if (trial.live[i])
			finish(&trial, trial.live[i]);
	}
	total = figures_of(trial.replay);
	assert_int_equal(total->nr_processes, trial.nr_models);
	for (size_t i = 0; i < trial.nr_schemes; i++)
		compare(&trial, total, i);
	for (struct model *model = trial.models; model < trial.models + trial.nr_models; model++) {
		plain_map_free(&model->map);
		plain_map_free(&model->peak);
		ktlb_mapping_free(&model->mapping);
	}
	ktlb_replay_free(trial.replay);
}

static void test_tlbs_for_each_process(void **state)
{
	for (u64 number = 0; number < seeds(SEEDS) / 2; number++)
		run_trial(number, false);
}

static void test_tlbs_for_each_thread(void **state)
{
	for (u64 number = 0; number < seeds(SEEDS); number++)
		run_trial(1000000 + number, true);
}

TESTS(TEST(tlbs_for_each_process), TEST(tlbs_for_each_thread))
