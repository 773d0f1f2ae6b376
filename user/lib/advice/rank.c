// SPDX-License-Identifier: GPL-2.0
/*
 * Ranks slots by the misses that a huge page would save, for the memory that it would take.
 *
 * A slot's own count is a poor guide when the stream is a sample: some slots of an evenly used
 * table were hit by luck, and others never. So neighbours pool their counts, and are split apart
 * only where their misses differ by more than chance would explain.
 */
#include <math.h>

#include "advice/advisor.h"

/* The log-likelihood ratio that a split needs, beyond the log of the places tried. */
#define SPLIT_EVIDENCE 4.0
/* Bounds the time, when each split takes only a few slots off the end. */
#define MAX_DEPTH 48

static double misses_of(const struct candidate *candidate)
{
	return candidate->halves[0] + candidate->halves[1];
}

/* Of a Poisson count at its likeliest rate, less the terms that no split changes. */
static double log_likelihood(double misses, double pages)
{
	return misses > 0 ? misses * log(misses / pages) : 0;
}

/*
 * Misses come in clumps, as when one burst sweeps one slot, so they vary more than independent
 * events would. The two halves of the stream show by what factor. It is at least @unit, the
 * times that one miss counts.
 */
static double dispersion(const struct candidate *at, size_t nr, double misses, double unit)
{
	double squares = 0;

	for (size_t i = 0; i < nr; i++)
		squares += pow(at[i].halves[0] - at[i].halves[1], 2);
	return fmax(unit, squares / misses);
}

/* Returns where to split @nr neighbours, or 0 if they are alike. */
static size_t find_split(const struct candidate *at, size_t nr, double misses, double pages,
			 double unit)
{
	double best = 0, left_misses = 0, left_pages = 0;
	size_t split = 0;

	for (size_t i = 1; i < nr; i++) {
		double ratio;

		left_misses += misses_of(&at[i - 1]);
		left_pages += at[i - 1].slot->most_resident;
		ratio = log_likelihood(left_misses, left_pages) +
			log_likelihood(misses - left_misses, pages - left_pages) -
			log_likelihood(misses, pages);
		if (ratio > best) {
			best = ratio;
			split = i;
		}
	}
	return split && best > (SPLIT_EVIDENCE + log((double)nr)) *
					       dispersion(at, nr, misses, unit) ?
		       split :
		       0;
}

/* NOLINTNEXTLINE(misc-no-recursion): MAX_DEPTH bounds it */
static void pool(const struct ktlb_advisor *advisor, struct candidate *at, size_t nr,
		 unsigned int depth)
{
	double unit = advisor->squared_weights / (double)advisor->out.misses;
	double misses = 0, saved = 0, pages = 0;
	size_t split;

	for (size_t i = 0; i < nr; i++) {
		misses += misses_of(&at[i]);
		saved += at[i].saved;
		pages += at[i].slot->most_resident;
	}
	split = depth < MAX_DEPTH ? find_split(at, nr, misses, pages, unit) : 0;
	if (split) {
		pool(advisor, at, split, depth + 1);
		pool(advisor, at + split, nr - split, depth + 1);
		return;
	}
	/* Memory that a huge page adds is a cost twice: it is made huge, and it is lost to others.
	 */
	for (size_t i = 0; i < nr; i++)
		at[i].worth = saved / pages * at[i].slot->most_resident /
			      (double)(slot_bytes(&advisor->slots) + at[i].added_bytes);
}

/* A huge page fills the holes of its slot, and copies the pages that a fork still shares. */
static struct candidate candidate_of(const struct slots *slots, struct slot *leader)
{
	u64 own = llround((double)leader->most_resident * (1 - leader->shared));
	struct candidate candidate = { leader, .added_bytes = (slot_pages(slots) - own)
							      << slots->paging->page_shift };

	for (const struct slot *slot = leader; slot; slot = slot->next_sharer) {
		candidate.halves[0] += (double)slot->misses[0];
		candidate.halves[1] += (double)slot->misses[1];
		candidate.saved += (double)slot_misses(slot) - (double)slot->least_misses;
	}
	return candidate;
}

int candidate_by_address(const void *a, const void *b)
{
	const struct slot *x = ((const struct candidate *)a)->slot;
	const struct slot *y = ((const struct candidate *)b)->slot;

	if (x->owner != y->owner)
		return x->owner->number > y->owner->number ? 1 : -1;
	return (x->vpn > y->vpn) - (x->vpn < y->vpn);
}

static int by_worth(const void *a, const void *b)
{
	const struct candidate *x = a, *y = b;

	return x->worth == y->worth ? candidate_by_address(a, b) : x->worth < y->worth ? 1 : -1;
}

/* In one VMA, or side by side in the many small VMAs that some heaps are made of. */
static bool are_neighbours(const struct slots *slots, const struct slot *a, const struct slot *b)
{
	u64 pages = slot_pages(slots);

	if (a->owner != b->owner || a->vma.name != b->vma.name)
		return false;
	if (a->vma.range.end - a->vma.range.start < pages || !a->vma.name)
		return a->vpn + pages == b->vpn && b->vma.range.end - b->vma.range.start < pages;
	return a->vma.range.end > b->vpn;
}

int rank_slots(struct ktlb_advisor *advisor)
{
	const struct slots *slots = &advisor->slots;
	struct candidate *at = calloc(slots->nr + 1, sizeof(*at));
	size_t nr = 0;

	if (!at)
		return -ENOMEM;
	for (size_t i = 0; i < slots->nr; i++) {
		struct slot *slot = slots->at[i];
		u64 bytes = (u64)slot->most_resident << slots->paging->page_shift;

		if (slot->leader != slot)
			continue;
		advisor->out.resident_bytes += bytes;
		if (slot->huge)
			advisor->out.huge_bytes += bytes;
		else if (bytes)
			at[nr++] = candidate_of(slots, slot);
	}
	qsort(at, nr, sizeof(*at), candidate_by_address);
	for (size_t first = 0, end = 1; first < nr; end++) {
		if (end < nr && are_neighbours(slots, at[end - 1].slot, at[end].slot))
			continue;
		pool(advisor, at + first, end - first, 0);
		first = end;
	}
	qsort(at, nr, sizeof(*at), by_worth);
	while (nr && at[nr - 1].worth <= 0)
		nr--;
	advisor->candidates = at;
	advisor->nr_candidates = nr;
	return 0;
}
