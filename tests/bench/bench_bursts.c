// SPDX-License-Identifier: GPL-2.0
/*
 * bench_bursts KIB: what bursts cost a process that makes random updates to a table of that size.
 * It takes spells with and without a live stream, in turn.
 */
#include "util/util.h"
#include "bench.h"

#define ROUNDS 9
/* A new stream's first pause is not yet paid for, so its start is left out. */
#define START_MS 600
#define SPELL_MS 1600

static volatile u64 *updates;

static void update_table(size_t bytes)
{
	uint64_t *table = (uint64_t *)touch(map_aligned(bytes, MADV_NOHUGEPAGE), bytes), seed = 1;

	prctl(PR_SET_PDEATHSIG, SIGKILL);
	for (;; ++*updates) {
		for (int i = 0; i < 1024; i++) {
			uint64_t random = next_random(&seed);

			table[random & (bytes / sizeof(*table) - 1)] ^= random;
		}
	}
}

/* Updates a second, while @stream is read if there is one. */
static double rate(struct ktlb_stream *stream, unsigned int ms)
{
	u64 before = *updates, end = ktlb_now_ms() + ms;
	const struct ktlb_stream_event *event;
	double start = now_seconds();
	struct ktlb_error error;

	if (!stream)
		ktlb_sleep_ms(ms);
	while (stream && ktlb_now_ms() < end)
		must(ktlb_stream_read(stream, &event, &error) > 0);
	return (double)(*updates - before) / (now_seconds() - start);
}

int main(int argc, char **argv)
{
	struct ktlb_live_options options = KTLB_SIZED(options, .sampler = "burst");
	double ratios[ROUNDS], longest_ns = 0;
	struct ktlb_error error;
	pid_t child;

	must(argc == 2);
	updates = (u64 *)map(NULL, PAGE, READ_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1);
	child = fork();
	if (!child)
		update_table(strtoul(argv[1], NULL, 10) << 10);
	while (!*updates)
		ktlb_sleep_ms(10);
	for (size_t i = 0; i < ROUNDS; i++) {
		struct ktlb_group_options target = KTLB_SIZED(target, .pids = &child, .nr_pids = 1);
		struct ktlb_stream *stream;

		ratios[i] = 1 / rate(NULL, SPELL_MS / 2);
		stream = ktlb_stream_open_live(&target, &options, &error);
		must(stream);
		rate(stream, START_MS);
		ratios[i] *= rate(stream, SPELL_MS);
		if ((double)ktlb_stream_pauses(stream)->longest_ns > longest_ns)
			longest_ns = (double)ktlb_stream_pauses(stream)->longest_ns;
		ktlb_stream_close(stream);
	}
	figure("loss_percent", 100 * (1 - median(ratios, ROUNDS)));
	figure("longest_pause_ms", longest_ns / 1e6);
	return 0;
}
