// SPDX-License-Identifier: GPL-2.0
/*
 * chase PAGES LOADS (spread | packed): prints the nanoseconds that a load of a pointer chase takes.
 *
 * It visits four cache lines of each page, all in one random cycle. Packed, the same number of
 * lines lie side by side, which costs the caches as much and the TLB far less.
 */
#include <time.h>

#include "helper.h"

#define LINE 64
#define LINES_A_PAGE 4
#define ROUNDS 16

static double now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
	return (double)now.tv_sec * 1e9 + (double)now.tv_nsec;
}

int main(int argc, char **argv)
{
	size_t nr, loads, stride;
	unsigned int seed = 1;
	double least = 1e18;
	void ***lines, **at;
	char *table;

	must(argc == 4);
	nr = strtoul(argv[1], NULL, 10) * LINES_A_PAGE;
	loads = strtoul(argv[2], NULL, 10) / ROUNDS;
	stride = strcmp(argv[3], "packed") ? (size_t)getpagesize() / LINES_A_PAGE : LINE;
	table = map_aligned(nr * stride, MADV_NOHUGEPAGE);
	lines = calloc(nr, sizeof(*lines));
	must(nr && lines);
	for (size_t i = 0; i < nr; i++) {
		size_t other = rand_r(&seed) % (i + 1), page = i / LINES_A_PAGE;
		/* So that the lines fall evenly on the sets of the caches. */
		size_t stagger = page + page / 16;

		lines[i] = lines[other];
		lines[other] = (void **)(table + i * stride + stagger * LINE % stride);
	}
	for (size_t i = 0; i < nr; i++)
		*lines[i] = lines[(i + 1) % nr];
	at = lines[0];
	for (int round = 0; loads && round < ROUNDS; round++) {
		double began = now_ns(), took;

		for (size_t i = 0; i < loads; i++)
			at = *(void *volatile *)at;
		took = (now_ns() - began) / (double)loads;
		least = took < least ? took : least;
	}
	printf("%.3f\n", least);
	free(lines);
	return 0;
}
