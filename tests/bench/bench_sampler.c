// SPDX-License-Identifier: GPL-2.0
/* What sampling costs GUPS: short spells with and without it, in turn, on one running process. */
#include "sample/sampler.h"
#include "bench.h"

#define TABLE_BYTES (256UL << 20)
#define ROUNDS 101

static volatile u64 *updates;

static void run_gups(void)
{
	uint64_t *table = (uint64_t *)touch(map_aligned(TABLE_BYTES, MADV_NOHUGEPAGE), TABLE_BYTES),
		 seed = 1;

	prctl(PR_SET_PDEATHSIG, SIGKILL);
	for (;; ++*updates) {
		for (int i = 0; i < 1024; i++) {
			uint64_t random = next_random(&seed);

			table[random % (TABLE_BYTES / sizeof(*table))] ^= random;
		}
	}
}

static double rate(struct sampler *sampler)
{
	double start = now_seconds();
	u64 before = *updates;

	if (sampler) {
		sampler_sleep(sampler);
		must(!sampler_read(sampler));
	} else {
		ktlb_sleep_ms(KTLB_SAMPLE_TICK_MS);
	}
	return (double)(*updates - before) / (now_seconds() - start);
}

int main(void)
{
	struct ktlb_stream_info info = { 0 };
	struct ktlb_process *process;
	struct layout layout = { 0 };
	struct sampler *sampler;
	struct ktlb_error error;
	double ratios[ROUNDS];
	pid_t child;

	updates = (u64 *)map(NULL, PAGE, READ_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1);
	child = fork();
	if (!child)
		run_gups();
	while (!*updates)
		ktlb_sleep_ms(KTLB_SAMPLE_TICK_MS);
	process = ktlb_process_open(child, KTLB_SOURCE_AUTO, &error);
	sampler = sampler_open(&(struct sampler_options){ 0 }, &info, &error);
	must(process && sampler);
	for (size_t i = 0; i < ROUNDS; i++) {
		struct sampled *sampled;

		ratios[i] = rate(NULL);
		sampled = sampler_add(sampler, process, &layout, &error);
		must(sampled);
		ratios[i] /= rate(sampler);
		sampler_remove(sampler, sampled);
	}
	figure("slowdown_percent", 100 * (median(ratios, ROUNDS) - 1));
	figure("addresses_percent",
	       100.0 * (double)info.samples_with_address / (double)info.samples);
	return 0;
}
