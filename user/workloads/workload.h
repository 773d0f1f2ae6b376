/* SPDX-License-Identifier: GPL-2.0 */
/* What the two workloads share. */
#ifndef KTLB_WORKLOAD_H
#define KTLB_WORKLOAD_H

#include <ctype.h>
#include <err.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>

/* "256M" and "1e9". K, M and G are powers of 1024. */
static inline uint64_t parse_amount(const char *text)
{
	const char *units = "KMG", *unit;
	char *end;
	double value = strtod(text, &end);

	unit = *end ? strchr(units, toupper((unsigned char)*end)) : NULL;
	if (unit)
		value *= (double)(1ULL << 10 * (unit - units + 1));
	if (end == text || end[!!unit] || !(value >= 0 && value < 1e18))
		errx(2, "bad number: write one such as 256M or 1e9");
	return (uint64_t)value;
}

static inline void *allocate(size_t bytes)
{
	void *block = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	if (block == MAP_FAILED)
		err(1, "cannot map %zu bytes (choose a smaller size)", bytes);
	return block;
}

/* Marsaglia's xorshift. */
static inline uint64_t next_random(uint64_t *state)
{
	*state ^= *state << 13;
	*state ^= *state >> 7;
	*state ^= *state << 17;
	return *state;
}

static inline uint64_t scale_down(uint64_t random, uint64_t limit)
{
	return (unsigned __int128)random * limit >> 64;
}

static inline double now_seconds(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

#endif
