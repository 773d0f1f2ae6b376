// SPDX-License-Identifier: GPL-2.0
/*
 * hotcold HOT_MIB COLD_MIB ROUNDS [shared | file | nohuge | prctl | fork | pieces]...
 *
 * Reads a hot table at random, and streams through a cold one, which takes many more accesses but
 * misses only once a page. Prints both addresses, and with 0 ROUNDS runs until it is killed.
 * The words change how the hot table is mapped.
 */
#include "helper.h"

/* A round has many short turns, so that any burst sees the same mix. */
#define TURNS 64
#define RANDOM_READS 8
#define STREAMED_WORDS 32

static bool has_word(char **words, const char *word)
{
	while (*words && strcmp(*words, word) != 0)
		words++;
	return *words;
}

/* Filled in small pages whatever the THP mode, and set apart from the VMAs around it. */
static char *map_table(size_t bytes, int flags, int fd)
{
	char *table = map(NULL, bytes + 2 * HUGE, PROT_NONE, ANONYMOUS, -1);

	table += HUGE - (uintptr_t)table % HUGE;
	map(table, bytes, READ_WRITE, flags | MAP_FIXED, fd);
	must(!prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0));
	for (size_t offset = 0; offset < bytes; offset += PAGE)
		((volatile char *)table)[offset] = 1;
	return table;
}

static char *map_hot(size_t bytes, char **words)
{
	int fd;

	if (has_word(words, "shared"))
		return map_table(bytes, MAP_SHARED | MAP_ANONYMOUS, -1);
	if (!has_word(words, "file"))
		return map_table(bytes, ANONYMOUS, -1);
	fd = open("hot table", O_RDWR | O_CREAT | O_CLOEXEC, 0600);
	must(fd >= 0 && !ftruncate(fd, (off_t)bytes));
	return map_table(bytes, MAP_PRIVATE, fd);
}

int main(int argc, char **argv)
{
	size_t hot_bytes, cold_bytes, at = 0;
	uint64_t rounds, random = 1;
	volatile char *hot, *cold;

	must(argc >= 4);
	hot_bytes = strtoul(argv[1], NULL, 10) << 20;
	cold_bytes = strtoul(argv[2], NULL, 10) << 20;
	rounds = strtoull(argv[3], NULL, 10);
	must(hot_bytes >= PAGE);
	hot = map_hot(hot_bytes, argv);
	cold = map_table(cold_bytes, ANONYMOUS, -1);
	must(has_word(argv, "prctl") || !prctl(PR_SET_THP_DISABLE, 0, 0, 0, 0));
	if (has_word(argv, "nohuge"))
		madvise((void *)hot, hot_bytes, MADV_NOHUGEPAGE);
	for (size_t offset = 0; has_word(argv, "pieces") && offset < hot_bytes; offset += HUGE)
		must(!mprotect((char *)hot + offset, HUGE / 2, PROT_READ));
	if (has_word(argv, "fork") && !fork()) {
		must(!prctl(PR_SET_PDEATHSIG, SIGKILL));
	} else {
		printf("%p %p\n", (void *)hot, (void *)cold);
		fflush(stdout);
	}
	for (uint64_t turn = 0; !rounds || turn < rounds * TURNS; turn++) {
		for (int i = 0; i < RANDOM_READS; i++) {
			random = random * 6364136223846793005ULL + 1442695040888963407ULL;
			(void)hot[(random >> 33) % (hot_bytes / PAGE) * PAGE];
		}
		for (int i = 0; i < STREAMED_WORDS; i++, at += sizeof(long))
			(void)cold[at];
		at %= cold_bytes;
	}
	return 0;
}
