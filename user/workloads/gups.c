// SPDX-License-Identifier: GPL-2.0
/* GUPS: read-modify-writes at random places in one table, as in HPCC's RandomAccess. */
#include <getopt.h>
#include <unistd.h>

#include "workload.h"

#define ROUND (1 << 18)
#define WORDS_A_PAGE 512
/* What one page table maps. */
#define HUGE_BYTES ((size_t)getpagesize() / 8 * getpagesize())

static const char usage[] =
	"Usage: gups [--size 256M] [--updates N | --seconds N] [--huge PERCENT]\n"
	"Updates random words of a table; for ten seconds unless told otherwise.\n"
	"--huge asks for huge pages in that share of the table.\n";

/* Returns the XOR of all that it has put into the table. */
static __attribute__((noinline)) uint64_t update_table(uint64_t *table, uint64_t words,
						       uint64_t *seed, uint64_t nr)
{
	uint64_t state = *seed, sum = 0;

	while (nr--) {
		uint64_t random = next_random(&state);

		table[scale_down(random, words)] ^= random;
		sum ^= random;
	}
	*seed = state;
	return sum;
}

static uint64_t *make_table(uint64_t bytes, uint64_t huge_percent)
{
	uint64_t *table = allocate(bytes);

	if (huge_percent)
		madvise(table, bytes / 100 * huge_percent / HUGE_BYTES * HUGE_BYTES, MADV_HUGEPAGE);
	for (uint64_t i = 0; i < bytes / sizeof(*table); i += WORDS_A_PAGE)
		((volatile uint64_t *)table)[i] = 0;
	printf("table %p %llu bytes\n", (void *)table, (unsigned long long)bytes);
	fflush(stdout);
	return table;
}

int main(int argc, char **argv)
{
	static const struct option options[] = {
		{ "size", 1, NULL, 0 },
		{ "updates", 1, NULL, 1 },
		{ "seconds", 1, NULL, 2 },
		{ "huge", 1, NULL, 3 },
		{ 0 },
	};
	uint64_t values[] = { 256 << 20, 0, 10, 0 }, seed = 0x2545f4914f6cdd1d, done = 0, sum = 0;
	uint64_t *table, words, updates;
	double start, seconds;

	for (int code; (code = getopt_long(argc, argv, "", options, NULL)) != -1;) {
		if (code > 3)
			errx(2, "%s", usage);
		values[code] = parse_amount(optarg);
	}
	words = values[0] / sizeof(*table);
	updates = values[1];
	if (!words || optind < argc || values[3] > 100)
		errx(2, "%s", usage);
	table = make_table(values[0], values[3]);

	start = now_seconds();
	while (updates ? done < updates : now_seconds() - start < (double)values[2]) {
		uint64_t nr = updates && updates - done < ROUND ? updates - done : ROUND;

		sum ^= update_table(table, words, &seed, nr);
		done += nr;
	}
	seconds = now_seconds() - start;
	for (uint64_t i = 0; i < words; i++)
		sum ^= table[i];
	if (sum)
		errx(1, "the table does not hold what was put into it");
	printf("verified %llu updates\n", (unsigned long long)done);
	/* A fixed number of updates prints nothing that varies, so that its trace does not. */
	if (!updates)
		printf("%.6f GUPS\n", (double)done / seconds / 1e9);
	return 0;
}
