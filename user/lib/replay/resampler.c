// SPDX-License-Identifier: GPL-2.0
#include "replay/resampler.h"

/* How busy a page is shows in the span of this many samples on its closer side. */
#define NEIGHBOURS 8
/* Samples that span more pages than this are in different objects. */
#define MAX_SPAN (1ULL << (NR_ORDERS - 1))
#define NR_ORDERS 20
/* MAX_WEIGHT accesses to the busiest CACHED_PAGES take the time of one to DRAM. */
#define CACHED_PAGES 1024ULL
#define MAX_WEIGHT 32
#define WEIGHT_ONE 16ULL
#define MAX_TRIES 16

void resampler_add(struct resampler *resampler, const uint64_t *pages, size_t nr)
{
	for (size_t i = 0; i < nr; i++)
		resampler->recent[resampler->seen++ % RESAMPLER_WINDOW] = pages[i];
}

static int by_value(const void *a, const void *b)
{
	return (*(const u64 *)a > *(const u64 *)b) - (*(const u64 *)a < *(const u64 *)b);
}

/* The pages from sample @i to the one @step places away, or a great many if there is none. */
static u64 distance(const u64 *sorted, size_t nr, size_t i, int step)
{
	size_t other = i + step;

	if (other >= nr)
		return KTLB_VPN_END;
	return step < 0 ? sorted[i] - sorted[other] : sorted[other] - sorted[i];
}

/* The pages that NEIGHBOURS samples cover around sample @i; more than MAX_SPAN if it is alone. */
static u64 span_at(const u64 *sorted, size_t nr, size_t i)
{
	u64 span =
		ktlb_min(distance(sorted, nr, i, -NEIGHBOURS), distance(sorted, nr, i, NEIGHBOURS));

	return ktlb_min(span, MAX_SPAN + 1);
}

static unsigned int span_order(u64 span)
{
	return 63 - __builtin_clzll(span | 1);
}

/* The caches hold the busiest pages, so a page's weight falls with the number that are as busy. */
static void weigh_orders(const u64 *sorted, size_t nr, bool timed, u32 *weights)
{
	u64 spans[NR_ORDERS + 1] = { 0 };

	for (size_t i = 0; timed && i < nr; i++) {
		u64 span = span_at(sorted, nr, i);

		spans[span_order(span)] += span;
	}
	for (size_t order = 0; order < NR_ORDERS; order++) {
		u64 pages = ktlb_max((spans[order + 1] += spans[order]) / NEIGHBOURS, CACHED_PAGES);

		weights[order] =
			ktlb_max(WEIGHT_ONE * MAX_WEIGHT * CACHED_PAGES / pages, WEIGHT_ONE);
	}
}

void resampler_refresh(struct resampler *resampler, bool timed)
{
	size_t nr = resampler->nr = ktlb_min(resampler->seen, RESAMPLER_WINDOW);
	u32 weights[NR_ORDERS], total = 0;
	u64 sorted[RESAMPLER_WINDOW];

	memcpy(sorted, resampler->recent, nr * sizeof(*sorted));
	qsort(sorted, nr, sizeof(*sorted), by_value);
	weigh_orders(sorted, nr, timed, weights);
	for (size_t i = 0; i < nr; i++) {
		u64 below = distance(sorted, nr, i, -1), above = distance(sorted, nr, i, 1);
		u64 span = span_at(sorted, nr, i);
		/* A wider gap than this is the edge of an object. */
		u64 reach = below && above && span <= MAX_SPAN ? span : 0;
		u32 weight = weights[span_order(span)];

		below = below > reach ? 0 : below;
		above = above > reach ? 0 : above;
		total += weight;
		resampler->pool[i] = (struct neighbourhood){ sorted[i], sorted[i] - below,
							     below + above + 1, weight, total };
	}
}

static u64 random_below(struct resampler *resampler, u64 limit)
{
	resampler->random = resampler->random * 6364136223846793005ULL + 1442695040888963407ULL;
	return (resampler->random >> 32) * limit >> 32;
}

static const struct neighbourhood *pick(struct resampler *resampler)
{
	const struct neighbourhood *at = resampler->pool;
	u64 ticket = random_below(resampler, at[resampler->nr - 1].weight_so_far);

	for (size_t left = resampler->nr; left > 1; left -= left / 2)
		at += at[left / 2 - 1].weight_so_far <= ticket ? left / 2 : 0;
	return at;
}

u64 resampler_draw(struct resampler *resampler)
{
	const struct neighbourhood *at = pick(resampler);

	return at->first + random_below(resampler, at->pages);
}

static u64 weight_at(const struct resampler *resampler, u64 page)
{
	const struct neighbourhood *at = resampler->pool;

	for (size_t left = resampler->nr; left > 1; left -= left / 2)
		at += at[left / 2].sample <= page ? left / 2 : 0;
	return page - at->first < at->pages ? at->weight : WEIGHT_ONE;
}

/* What the light samples give up goes to the heavy ones, by their excess over the mean. */
u64 resampler_correct(struct resampler *resampler, u64 sample)
{
	u64 mean = resampler->pool[resampler->nr - 1].weight_so_far / resampler->nr;

	if (random_below(resampler, mean) < weight_at(resampler, sample))
		return sample;
	for (int tries = 0; tries < MAX_TRIES; tries++) {
		const struct neighbourhood *at = pick(resampler);

		if (random_below(resampler, at->weight) >= mean)
			return at->first + random_below(resampler, at->pages);
	}
	return sample;
}
