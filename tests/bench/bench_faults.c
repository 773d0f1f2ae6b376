// SPDX-License-Identifier: GPL-2.0
/* What watching costs a loop of nothing but page faults: its own, and another process's. */
#include <poll.h>

#include "bench.h"

#define LOOP_BYTES (4UL << 20)
#define ROUNDS 13
#define ROUND_SECONDS 0.3
#define MAX_LAPS 4096

static int orders[2], answers[2];

static void serve(void)
{
	char *block = map_aligned(LOOP_BYTES, MADV_NOHUGEPAGE), order;
	static double laps[MAX_LAPS];

	prctl(PR_SET_PDEATHSIG, SIGKILL);
	while (read(orders[0], &order, 1) == 1) {
		double begin = now_seconds(), lap;
		size_t nr = 0;

		for (; nr < MAX_LAPS && now_seconds() - begin < ROUND_SECONDS; nr++) {
			lap = now_seconds();
			touch(block, LOOP_BYTES);
			laps[nr] = now_seconds() - lap;
			madvise(block, LOOP_BYTES, MADV_DONTNEED);
		}
		lap = median(laps, nr);
		must(write(answers[1], &lap, sizeof(lap)) == sizeof(lap));
	}
	exit(0);
}

static double time_loop(pid_t watched)
{
	struct ktlb_error error;
	struct ktlb_watch *watch =
		watched ? ktlb_watch_open(watched, &(struct ktlb_watch_options){ 0 }, &error) :
			  NULL;
	double lap;

	must(!watched || (watch && ktlb_watch_state(watch)->hooks));
	must(write(orders[1], "", 1) == 1);
	while (!poll(&(struct pollfd){ answers[0], POLLIN, 0 }, 1, 100))
		must(!watch || !ktlb_watch_update(watch, &error));
	must(read(answers[0], &lap, sizeof(lap)) == sizeof(lap));
	ktlb_watch_close(watch);
	return lap;
}

int main(void)
{
	double tracked[ROUNDS], untracked[ROUNDS];
	pid_t loop, idle = fork();

	if (!idle) {
		prctl(PR_SET_PDEATHSIG, SIGKILL);
		pause();
	}
	must(!pipe(orders) && !pipe(answers));
	loop = fork();
	if (!loop)
		serve();
	for (size_t i = 0; i < ROUNDS; i++) {
		double alone;

		tracked[i] = time_loop(loop);
		alone = time_loop(0);
		tracked[i] /= alone;
		untracked[i] = time_loop(idle) / alone;
	}
	figure("tracked_percent", 100 * (median(tracked, ROUNDS) - 1));
	figure("untracked_percent", 100 * (median(untracked, ROUNDS) - 1));
	return 0;
}
