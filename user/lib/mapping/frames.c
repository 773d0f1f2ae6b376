// SPDX-License-Identifier: GPL-2.0
/*
 * Counts distinct frames. Runs of frames are gathered, then sorted and merged whenever the array
 * is full, so that memory follows the distinct runs and not the number of times they are mapped.
 */
#include "util/util.h"

#define DIGIT_BITS 11
#define MIN_RUNS 4096

struct ktlb_frames {
	struct ktlb_range *runs, *spare; /* both have room for @capacity; sorting uses the second */
	size_t nr, capacity;
};

static size_t digit_of(const struct ktlb_range *run, unsigned int shift)
{
	return run->start >> shift & ((1 << DIGIT_BITS) - 1);
}

/* A radix sort by first frame. It skips the digits in which all runs agree. */
static void sort_runs(struct ktlb_frames *frames)
{
	u64 varying = 0;

	for (size_t i = 0; i < frames->nr; i++)
		varying |= frames->runs[i].start ^ frames->runs[0].start;
	for (unsigned int shift = 0; shift < 64 && varying >> shift; shift += DIGIT_BITS) {
		struct ktlb_range *from = frames->runs, *to = frames->spare;
		size_t next[(1 << DIGIT_BITS) + 1] = { 0 };

		for (size_t i = 0; i < frames->nr; i++)
			next[digit_of(&from[i], shift) + 1]++;
		for (size_t digit = 1; digit < ARRAY_SIZE(next); digit++)
			next[digit] += next[digit - 1];
		for (size_t i = 0; i < frames->nr; i++)
			to[next[digit_of(&from[i], shift)]++] = from[i];
		frames->runs = to;
		frames->spare = from;
	}
}

static void merge_runs(struct ktlb_frames *frames)
{
	size_t kept = 0;

	sort_runs(frames);
	for (size_t i = 0; i < frames->nr; i++) {
		struct ktlb_range *runs = frames->runs;

		if (kept && runs[i].start <= runs[kept - 1].end)
			runs[kept - 1].end = ktlb_max(runs[kept - 1].end, runs[i].end);
		else
			runs[kept++] = runs[i];
	}
	frames->nr = kept;
}

/* Leaves at least half of the array free, so that each run is sorted twice on average at most. */
static int make_room(struct ktlb_frames *frames)
{
	size_t wanted, spare_capacity = frames->capacity;

	merge_runs(frames);
	wanted = ktlb_max(frames->nr * 2, MIN_RUNS);
	if (ktlb_reserve(frames->spare, spare_capacity, wanted))
		return -ENOMEM;
	return ktlb_reserve(frames->runs, frames->capacity, wanted);
}

struct ktlb_frames *ktlb_frames_new(struct ktlb_error *error)
{
	return ktlb_zalloc(sizeof(struct ktlb_frames), error);
}

int ktlb_frames_add(struct ktlb_frames *frames, const struct ktlb_extent *extents, size_t nr,
		    struct ktlb_error *error)
{
	for (const struct ktlb_extent *e = extents; nr--; e++) {
		if (frames->nr == frames->capacity && make_room(frames))
			return ktlb_no_memory(error);
		frames->runs[frames->nr++] = (struct ktlb_range){ e->pfn, e->pfn + e->pages };
	}
	return 0;
}

uint64_t ktlb_frames_count(struct ktlb_frames *frames)
{
	u64 count = 0;

	merge_runs(frames);
	for (size_t i = 0; i < frames->nr; i++)
		count += frames->runs[i].end - frames->runs[i].start;
	return count;
}

void ktlb_frames_free(struct ktlb_frames *frames)
{
	if (!frames)
		return;
	free(frames->runs);
	free(frames->spare);
	free(frames);
}
