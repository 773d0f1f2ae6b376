// SPDX-License-Identifier: GPL-2.0
/* What sampling costs GUPS: short spells with and without it, in turn, on one running process. */
#include "sample/sampler.h"
#include "bench.h"

#define TABLE_BYTES (256UL << 20)
#define ROUNDS 101
#define SPELL_MS 100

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
	struct ktlb_event event;
	u64 before = *updates;

	ktlb_sleep_ms(SPELL_MS);
	if (sampler)
		sampler_read(sampler, &event);
	return (double)(*updates - before) / (now_seconds() - start);
}

int main(void)
{
	struct ktlb_stream_info info = { 0 };
	struct ktlb_error error;
	double ratios[ROUNDS];
	pid_t child;

	updates = (u64 *)map(NULL, PAGE, READ_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1);
	child = fork();
	if (!child)
		run_gups();
	while (!*updates)
		ktlb_sleep_ms(SPELL_MS);
	for (size_t i = 0; i < ROUNDS; i++) {
		struct sampler *sampler;

		ratios[i] = rate(NULL);
		sampler = sampler_open(child, NULL, 0, &info, &error);
		must(sampler);
		ratios[i] /= rate(sampler);
		sampler_close(sampler);
	}
	figure("slowdown_percent", 100 * (median(ratios, ROUNDS) - 1));
	figure("addresses_percent",
	       100.0 * (double)info.samples_with_address / (double)info.samples);
	return 0;
}
