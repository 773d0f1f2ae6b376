// SPDX-License-Identifier: GPL-2.0
/* Every thread has a model of its own, and each sees all the instructions, so they agree on K. */
#include <stdio.h>

#include "plain.h"

#define DISTANCES 16

struct plain_process {
	bool per_thread;
	size_t nr_choices; /* anchor-static has one for each distance */
	struct plain *models[DISTANCES][PLAIN_THREADS];
	enum {
		UNBORN,
		RUNNING,
		ENDED_LAST
	} threads[PLAIN_THREADS];
};

#define EACH_MODEL(process, call)                                              \
	for (size_t i = 0; i < (process)->nr_choices * PLAIN_THREADS; i++) {   \
		const size_t t = i % PLAIN_THREADS;                            \
		struct plain *model = (process)->models[i / PLAIN_THREADS][t]; \
                                                                               \
		call;                                                          \
	}

struct plain_process *plain_process_new(const struct ktlb_config *config, const char *scheme,
					const struct plain_map *map)
{
	struct plain_process *process = calloc(1, sizeof(*process));
	char name[32];

	process->per_thread = config->tlb_per_thread;
	process->nr_choices = strcmp(scheme, "anchor-static") ? 1 : DISTANCES;
	for (size_t i = 0; i < process->nr_choices; i++) {
		snprintf(name, sizeof(name), "anchor:%d", 2 << i);
		for (size_t t = 0; t < PLAIN_THREADS; t++)
			process->models[i][t] =
				plain_new(config, process->nr_choices > 1 ? name : scheme, map);
	}
	return process;
}

void plain_process_remap(struct plain_process *process, const struct plain_map *map,
			 struct ktlb_range range)
{
	EACH_MODEL(process, plain_remap(model, map, range))
}

static void forget_thread(struct plain_process *process, size_t thread)
{
	process->threads[thread] = UNBORN;
	for (size_t i = 0; i < process->nr_choices; i++)
		plain_empty(process->models[i][thread]);
}

void plain_process_access(struct plain_process *process, size_t thread, const uint64_t *pages,
			  size_t nr, u64 instructions)
{
	thread = process->per_thread ? thread : 0;
	for (size_t t = 0; t < PLAIN_THREADS; t++) {
		if (process->threads[t] == ENDED_LAST)
			forget_thread(process, t);
	}
	process->threads[thread] = RUNNING;
	EACH_MODEL(process, plain_access(model, pages, t == thread ? nr : 0, instructions))
}

/* The TLBs of the last thread to end still count as coverage, until another starts. */
void plain_process_end_thread(struct plain_process *process, size_t thread)
{
	if (!process->per_thread || process->threads[thread] != RUNNING)
		return;
	process->threads[thread] = ENDED_LAST;
	for (size_t t = 0; t < PLAIN_THREADS; t++) {
		if (process->threads[t] == RUNNING)
			forget_thread(process, thread);
	}
}

void plain_process_exec(struct plain_process *process)
{
	EACH_MODEL(process, plain_access(model, NULL, 0, 0))
	for (size_t t = 0; t < PLAIN_THREADS; t++)
		forget_thread(process, t);
}

u64 plain_process_result(struct plain_process *process, struct ktlb_scheme_figures *result)
{
	u64 wrong_frames = 0;

	for (size_t i = 0; i < process->nr_choices; i++) {
		struct ktlb_scheme_figures sum = { 0 }, one;

		for (size_t t = 0; t < PLAIN_THREADS; t++) {
			wrong_frames += plain_result(process->models[i][t], &one, !t);
			sum.k_mask = one.k_mask;
			sum.l1_misses += one.l1_misses;
			sum.regular_hits += one.regular_hits;
			sum.coalesced_hits += one.coalesced_hits;
			sum.misses += one.misses;
			sum.first_probe_hits += one.first_probe_hits;
			sum.walk_references += one.walk_references;
			sum.cycles += one.cycles;
			sum.entries_needed += one.entries_needed;
			sum.coverage_pages +=
				process->threads[t] == UNBORN ? 0 : one.coverage_pages;
		}
		if (!i || sum.misses < result->misses)
			*result = sum;
	}
	return wrong_frames;
}

void plain_process_free(struct plain_process *process)
{
	EACH_MODEL(process, plain_free(model))
	free(process);
}
