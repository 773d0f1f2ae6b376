// SPDX-License-Identifier: GPL-2.0
/*
 * Counts distinct frames. Runs of frames are gathered in a batch, which is sorted and merged into
 * the known runs whenever it is full. So memory follows the distinct runs, and not the number of
 * times that they are mapped.
 */
#include <malloc.h>

#include "util/util.h"

#define DIGIT_BITS 11
#define MIN_BATCH 4096
/* A batch is this small a part of the known runs, since sorting it takes twice its memory. */
#define KNOWN_PER_BATCH 8
/* The known runs grow only when they have less room than this part of them, to put off the copy. */
#define KNOWN_PER_ROOM 32
#define MANY_RUNS (1 << 18)

struct ktlb_frames {
	struct ktlb_range *known; /* in order, and apart; it has room for the batch too */
	size_t nr_known, known_capacity;
	struct ktlb_range *batch,
		*spare; /* both have room for @capacity; sorting uses the second */
	size_t nr, capacity;
};

static size_t digit_of(const struct ktlb_range *run, unsigned int shift)
{
	return run->start >> shift & ((1 << DIGIT_BITS) - 1);
}

/* A radix sort by first frame. It skips the high digits in which all runs agree. */
static void sort_batch(struct ktlb_frames *frames)
{
	u64 varying = 0;

	for (size_t i = 0; i < frames->nr; i++)
		varying |= frames->batch[i].start ^ frames->batch[0].start;
	for (unsigned int shift = 0; shift < 64 && varying >> shift; shift += DIGIT_BITS) {
		struct ktlb_range *from = frames->batch, *to = frames->spare;
		size_t next[(1 << DIGIT_BITS) + 1] = { 0 };

		for (size_t i = 0; i < frames->nr; i++)
			next[digit_of(&from[i], shift) + 1]++;
		for (size_t digit = 1; digit < ARRAY_SIZE(next); digit++)
			next[digit] += next[digit - 1];
		for (size_t i = 0; i < frames->nr; i++)
			to[next[digit_of(&from[i], shift)]++] = from[i];
		frames->batch = to;
		frames->spare = from;
	}
}

static void merge_batch(struct ktlb_frames *frames)
{
	size_t old = frames->nr_known, all = old + frames->nr, kept = 0;
	struct ktlb_range *runs = frames->known;

	sort_batch(frames);
	/* From the top down, so that no known run is overwritten before it has moved. */
	for (; frames->nr; frames->nr--) {
		const struct ktlb_range *run = &frames->batch[frames->nr - 1];

		for (; old && runs[old - 1].start > run->start; old--)
			runs[old - 1 + frames->nr] = runs[old - 1];
		runs[old + frames->nr - 1] = *run;
	}
	for (size_t i = 0; i < all; i++) {
		if (kept && runs[i].start <= runs[kept - 1].end)
			runs[kept - 1].end = ktlb_max(runs[kept - 1].end, runs[i].end);
		else
			runs[kept++] = runs[i];
	}
	frames->nr_known = kept;
}

static int make_room(struct ktlb_frames *frames)
{
	size_t wanted, least, batch_capacity = frames->capacity, spare_capacity = frames->capacity;

	merge_batch(frames);
	least = frames->nr_known + ktlb_max(frames->nr_known / KNOWN_PER_ROOM, MIN_BATCH);
	/* A large array moves out of the heap, so what is free there would add to the peak. */
	if (frames->nr_known > MANY_RUNS && least > frames->known_capacity)
		malloc_trim(0);
	wanted = ktlb_max(frames->nr_known / KNOWN_PER_BATCH, MIN_BATCH);
	if (ktlb_reserve(frames->spare, spare_capacity, wanted) ||
	    ktlb_reserve(frames->batch, batch_capacity, wanted) ||
	    ktlb_reserve(frames->known, frames->known_capacity, least))
		return -ENOMEM;
	frames->capacity = batch_capacity;
	return 0;
}

struct ktlb_frames *ktlb_frames_new(struct ktlb_error *error)
{
	return ktlb_zalloc(sizeof(struct ktlb_frames), error);
}

int ktlb_frames_add(struct ktlb_frames *frames, const struct ktlb_extent *extents, size_t nr,
		    struct ktlb_error *error)
{
	for (const struct ktlb_extent *e = extents; nr--; e++) {
		bool is_full = frames->nr == frames->capacity ||
			       frames->nr_known + frames->nr == frames->known_capacity;

		if (is_full && make_room(frames))
			return ktlb_no_memory(error);
		frames->batch[frames->nr++] = (struct ktlb_range){ e->pfn, e->pfn + e->pages };
	}
	return 0;
}

uint64_t ktlb_frames_count(struct ktlb_frames *frames)
{
	u64 count = 0;

	merge_batch(frames);
	for (size_t i = 0; i < frames->nr_known; i++)
		count += frames->known[i].end - frames->known[i].start;
	return count;
}

void ktlb_frames_free(struct ktlb_frames *frames)
{
	if (!frames)
		return;
	free(frames->known);
	free(frames->batch);
	free(frames->spare);
	free(frames);
}
