// SPDX-License-Identifier: GPL-2.0
/*
 * belady RECORDING: the fewest misses that 1,024 entries could have, if each held a whole run,
 * any could go anywhere, and replacement knew the future. It prints one row of CSV.
 *
 * The runs are those of the last mapping. An access to a page that it lacks counts as a hit.
 */
#include <stdio.h>

#include "mapping/page.h"

#define ENTRIES 1024
#define NEVER UINT32_MAX

static struct ktlb_error error;

static void must(bool done)
{
	if (done)
		return;
	fprintf(stderr, "belady: %s\n", error.code ? error.message : KTLB_NO_MEMORY);
	exit(EXIT_FAILURE);
}

/* The L1 misses: first as pages, and then as the numbers of their runs. */
static u64 *misses;
static size_t nr_misses, capacity;

static void note_miss(void *context, const struct ktlb_miss *miss)
{
	must(nr_misses < NEVER && !ktlb_reserve(misses, capacity, nr_misses + 1));
	misses[nr_misses++] = miss->page;
}

/* An L2 of one entry passes on every L1 miss but those that any L2 would hit. */
static struct ktlb_replay *replay_file(const char *path)
{
	struct ktlb_stream *stream = ktlb_stream_open_files(&path, 1, NULL, &error);
	const struct ktlb_stream_event *event;
	struct ktlb_replay *replay;
	struct ktlb_config config;
	int more;

	ktlb_config_init(&config);
	config.l2 = (struct ktlb_geometry){ 1, 1 };
	config.threads = 1;
	must(stream);
	replay = ktlb_replay_new(&config, "thp", &error);
	must(replay && !ktlb_replay_report_misses(replay, "thp", note_miss, NULL, &error));
	while ((more = ktlb_stream_read(stream, &event, &error)) > 0)
		must(!ktlb_replay_add(replay, event, &error));
	must(!more);
	ktlb_stream_close(stream);
	return replay;
}

/* The cached runs, with the one that is used last at the top. */
struct heap {
	struct cached {
		u32 next_use, run;
	} at[ENTRIES + 1]; /* from 1 */
	u32 nr;
	u32 *places; /* of each run, or 0 */
};

/* Puts @item in @place, and moves it up or down to where it belongs. */
static void heap_put(struct heap *heap, u32 place, struct cached item)
{
	for (;;) {
		u32 other = 2 * place +
			    (2 * place < heap->nr && heap->at[2 * place + 1].next_use >
							     heap->at[(size_t)2 * place].next_use);

		if (place > 1 && heap->at[place / 2].next_use < item.next_use)
			other = place / 2;
		else if (other > heap->nr || heap->at[other].next_use <= item.next_use)
			break;
		heap->at[place] = heap->at[other];
		heap->places[heap->at[place].run] = place;
		place = other;
	}
	heap->at[place] = item;
	heap->places[item.run] = place;
}

static u64 fewest_misses(size_t nr_runs)
{
	u32 *next_use = calloc(nr_misses + 1, sizeof(u32)),
	    *seen = calloc(nr_runs + 1, sizeof(u32));
	struct heap heap = { .places = calloc(nr_runs + 1, sizeof(u32)) };
	u64 count = 0;

	must(next_use && seen && heap.places);
	for (size_t i = nr_misses; i--;) {
		next_use[i] = seen[misses[i]] ? seen[misses[i]] : NEVER;
		seen[misses[i]] = i;
	}
	for (size_t i = 0; i < nr_misses; i++) {
		struct cached item = { next_use[i], misses[i] };

		count += !heap.places[item.run];
		if (heap.places[item.run]) {
			heap_put(&heap, heap.places[item.run], item);
		} else if (heap.nr < ENTRIES) {
			heap_put(&heap, ++heap.nr, item);
		} else if (item.next_use < heap.at[1].next_use) {
			heap.places[heap.at[1].run] = 0;
			heap_put(&heap, 1, item);
		}
	}
	free(heap.places);
	free(seen);
	free(next_use);
	return count;
}

int main(int argc, char **argv)
{
	struct ktlb_replay *replay = replay_file(argv[argc - 1]);
	const struct ktlb_figures *figures = ktlb_replay_figures(replay, &error);
	u64 pages = 0, single = 0, falling = 0;
	struct ktlb_extents list;
	size_t nr_runs = 0, kept = 0;
	u32 *run_of;

	must(figures);
	list = ktlb_extents_of(ktlb_survey_mapping(figures->survey));
	run_of = calloc(list.nr + 1, sizeof(*run_of));
	must(run_of);
	for_each_run(run, list) {
		for (size_t i = run.first; i < run.last; i++)
			run_of[i] = nr_runs;
		nr_runs++;
		pages += run.end - run.start;
		single += run.end - run.start == 1;
		falling += extents_fall(list, run.first) ? run.end - run.start : 0;
	}
	for (size_t i = 0; i < nr_misses; i++) {
		size_t extent = ktlb_extents_search(list, misses[i]);

		if (extent < list.nr && list.at[extent].vpn <= misses[i])
			misses[kept++] = run_of[extent];
	}
	nr_misses = kept;
	printf("misses,runs,pages,single_pages,falling_pages\n%llu,%zu,%llu,%llu,%llu\n",
	       fewest_misses(nr_runs), nr_runs, pages, single, falling);
	free(run_of);
	ktlb_replay_free(replay);
	return 0;
}
