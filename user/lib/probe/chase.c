// SPDX-License-Identifier: GPL-2.0
/*
 * Times a pointer chase: each load gives the address of the next, so none can overlap another.
 *
 * The same number of cache lines is chased in three layouts. They cost the caches about the same,
 * so what one takes beyond the packed layout is the cost of translating its addresses.
 */
#include <fcntl.h>
#include <math.h>
#include <stdio.h>
#include <sys/mman.h>
#include <time.h>

#include "probe/probe.h"

#define LINE_BYTES 64
#define LINES_A_SET_CYCLE 64
#define FEWEST_LOADS 4096
#define FEWEST_ROUNDS 3
/* Real TLBs are not true LRU, so the entries of the last chase take a while to go. */
#define WARMING_PASSES 8

struct area {
	char *mapped, *start; /* start is on a huge page's boundary */
	size_t mapped_bytes;
};

static double clock_ns(clockid_t clock)
{
	struct timespec now;

	clock_gettime(clock, &now);
	return (double)now.tv_sec * 1e9 + (double)now.tv_nsec;
}

/* Makes @order a random permutation of 0 to @nr - 1. */
static void shuffle(u32 *order, size_t nr, unsigned int *seed)
{
	for (size_t i = 0; i < nr; i++) {
		size_t other = rand_r(seed) % (i + 1);

		order[i] = order[other];
		order[other] = i;
	}
}

static int area_map(struct area *area, size_t bytes, size_t huge_bytes, int advice)
{
	area->mapped_bytes = bytes + huge_bytes;
	area->mapped = mmap(NULL, area->mapped_bytes, PROT_READ | PROT_WRITE,
			    MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	if (area->mapped == MAP_FAILED) {
		area->mapped = NULL;
		return -ENOMEM;
	}
	area->start = area->mapped + -(uintptr_t)area->mapped % huge_bytes;
	madvise(area->start, bytes, advice);
	return 0;
}

static void area_unmap(struct area *area)
{
	if (area->mapped)
		munmap(area->mapped, area->mapped_bytes);
}

/* Whether huge pages map all @bytes of the VMA at @start. */
static bool is_all_huge(const char *start, size_t bytes)
{
	static const char key[] = "AnonHugePages:";
	char *smaps = ktlb_read_file(AT_FDCWD, "/proc/self/smaps"), heading[32];
	const char *at = NULL;
	bool huge;

	snprintf(heading, sizeof(heading), "\n%08lx-", (unsigned long)start);
	if (smaps)
		at = strstr(smaps, heading);
	at = at ? strstr(at, key) : NULL;
	huge = at && strtoull(at + strlen(key), NULL, 10) >= bytes / 1024;
	free(smaps);
	return huge;
}

/* Lines a page apart are staggered within their pages, or they would all share one cache set. */
static void **line_at(char *start, size_t stride, size_t index)
{
	size_t within = (index + index / LINES_A_SET_CYCLE) * LINE_BYTES % stride;

	return (void **)(start + index * stride + within);
}

/* Not instrumented, or a sanitizer's own loads would take TLB entries too. */
static __attribute__((noinline, no_sanitize("address", "undefined"))) void **follow(void **at,
										    size_t loads)
{
	while (loads--)
		at = *(void *volatile *)at;
	return at;
}

static double time_chase(char *start, size_t stride, const u32 *order, size_t nr)
{
	size_t loads = ktlb_max(nr, FEWEST_LOADS);
	double began;
	void **at;

	for (size_t i = 0; i < nr; i++)
		*line_at(start, stride, order[i]) = line_at(start, stride, order[(i + 1) % nr]);
	at = follow(line_at(start, stride, 0), WARMING_PASSES * nr);
	began = clock_ns(CLOCK_MONOTONIC);
	follow(at, loads);
	return (clock_ns(CLOCK_MONOTONIC) - began) / (double)loads;
}

/* An addition of two registers takes one cycle on any CPU, and each of these waits for the last. */
static __attribute__((no_sanitize("address", "undefined"))) double time_cycle(void)
{
	double began = clock_ns(CLOCK_MONOTONIC);
	register u64 sum = 0, step = 1;

	for (size_t i = 0; i < FEWEST_LOADS; i++) {
#define ADD_ONCE                                      \
	__asm__ volatile("" : "+r"(step), "+r"(sum)); \
	sum += step;
		ADD_ONCE ADD_ONCE ADD_ONCE ADD_ONCE ADD_ONCE ADD_ONCE ADD_ONCE ADD_ONCE
#undef ADD_ONCE
	}
	return (clock_ns(CLOCK_MONOTONIC) - began) / (8.0 * FEWEST_LOADS);
}

int chase_measure(const struct ktlb_paging *paging, struct ktlb_probe_step *steps, size_t nr,
		  unsigned int milliseconds, double *cycle_ns)
{
	size_t most = steps[nr - 1].pages, page_bytes = 1UL << paging->page_shift;
	size_t huge_bytes = page_bytes << paging->huge_order;
	size_t bytes = (most * page_bytes + huge_bytes - 1) / huge_bytes * huge_bytes;
	double cpu_end_ns = clock_ns(CLOCK_THREAD_CPUTIME_ID) + milliseconds * 1e6;
	double wall_end_ns = clock_ns(CLOCK_MONOTONIC) + 2 * (milliseconds * 1e6);
	u32 *order = calloc(most, sizeof(*order));
	struct area small = { 0 }, huge = { 0 };
	unsigned int seed = 1;
	bool has_huge;
	int err = -ENOMEM;

	if (!order || area_map(&small, bytes, huge_bytes, MADV_NOHUGEPAGE) ||
	    area_map(&huge, bytes, huge_bytes, MADV_HUGEPAGE))
		goto out;
	/* In a random order, so that the frames are scattered and the CPU cannot coalesce them. */
	shuffle(order, most, &seed);
	for (size_t i = 0; i < most; i++)
		small.start[order[i] * page_bytes] = 1;
	for (size_t offset = 0; offset < bytes; offset += huge_bytes)
		huge.start[offset] = 1;
	has_huge = is_all_huge(huge.start, bytes);

	/* Whatever else runs can only add time, so keep the least. fmin() passes over a NaN. */
	*cycle_ns = NAN;
	for (struct ktlb_probe_step *step = steps; step < steps + nr; step++)
		step->packed_ns = step->small_ns = step->huge_ns = NAN;
	for (int round = 0;
	     round < FEWEST_ROUNDS || (clock_ns(CLOCK_THREAD_CPUTIME_ID) < cpu_end_ns &&
				       clock_ns(CLOCK_MONOTONIC) < wall_end_ns);
	     round++) {
		for (struct ktlb_probe_step *step = steps; step < steps + nr; step++) {
			char *packed = has_huge ? huge.start : small.start;

			shuffle(order, step->pages, &seed);
			step->packed_ns = fmin(step->packed_ns,
					       time_chase(packed, LINE_BYTES, order, step->pages));
			step->small_ns = fmin(step->small_ns, time_chase(small.start, page_bytes,
									 order, step->pages));
			if (has_huge)
				step->huge_ns =
					fmin(step->huge_ns, time_chase(huge.start, page_bytes,
								       order, step->pages));
			*cycle_ns = fmin(*cycle_ns, time_cycle());
		}
	}
	err = 0;
out:
	area_unmap(&huge);
	area_unmap(&small);
	free(order);
	return err;
}
