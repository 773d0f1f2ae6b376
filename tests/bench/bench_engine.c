// SPDX-License-Identifier: GPL-2.0
/* The fast engine against the plain model, on accesses that nearly always miss L1. */
#include "bench.h"

#define ACCESSES 1000000
#define MAPPED_PAGES (1 << 20)
#define ROUNDS 3

static uint64_t pages[ACCESSES];

static double time_fast(const struct ktlb_config *config, const struct ktlb_mapping *mapping,
			u64 *misses)
{
	struct ktlb_event event = { KTLB_EVENT_ACCESSES, ACCESSES, pages };
	double start = now_seconds();
	struct ktlb_error error;
	struct ktlb_replay *replay = ktlb_replay_new(config, KTLB_DEFAULT_SCHEMES, &error);
	const struct ktlb_result *result;

	must(replay && !ktlb_replay_set_mapping(replay, mapping, &error) &&
	     !ktlb_replay_feed(replay, &event, &error));
	result = ktlb_replay_result(replay, &error);
	must(result && result->schemes[1].l1_misses > ACCESSES * 0.95);
	for (size_t i = 0; i < result->nr_schemes; i++)
		*misses += result->schemes[i].misses;
	ktlb_replay_free(replay);
	return now_seconds() - start;
}

static double time_plain(const struct ktlb_config *config, const struct ktlb_mapping *mapping,
			 u64 *misses)
{
	char names[] = KTLB_DEFAULT_SCHEMES, *rest = names;
	double start = now_seconds();
	struct plain_map map = plain_map_new(mapping);

	for (const char *name; (name = strsep(&rest, ","));) {
		struct plain *plain = plain_new(config, name, &map);
		struct ktlb_scheme_figures result;

		plain_access(plain, pages, ACCESSES, 0);
		must(!plain_result(plain, &result, false));
		*misses += result.misses;
		plain_free(plain);
	}
	plain_map_free(&map);
	return now_seconds() - start;
}

static double median_fast(const struct ktlb_config *config, const struct ktlb_mapping *mapping,
			  u64 misses)
{
	double times[ROUNDS];
	u64 sum = 0;

	for (size_t i = 0; i < ROUNDS; i++)
		times[i] = time_fast(config, mapping, &sum);
	must(sum == misses * ROUNDS);
	return median(times, ROUNDS);
}

int main(void)
{
	struct ktlb_mapping mapping = { 0 };
	struct ktlb_config config;
	u64 seed = 1, misses = 0;
	double plain, fast;

	ktlb_config_init(&config);
	must(!ktlb_synth_read((struct ktlb_synth){ KTLB_MIXED, 1 },
			      (struct ktlb_range){ 0, MAPPED_PAGES }, &mapping));
	for (size_t i = 0; i < ACCESSES; i++)
		pages[i] = random_below(&seed, MAPPED_PAGES);
	figure("chunks", (double)ktlb_mapping_shape(&mapping, KTLB_WHOLE_SPACE).chunks);
	plain = time_plain(&config, &mapping, &misses);
	fast = median_fast(&config, &mapping, misses);
	figure("speedup", plain / fast);
	figure("million_accesses_a_second", ACCESSES / fast / 1e6);
	config.threads = 1;
	figure("speedup_one_thread", plain / median_fast(&config, &mapping, misses));
	ktlb_mapping_free(&mapping);
	return 0;
}
