// SPDX-License-Identifier: GPL-2.0
/*
 * Replays the stream with the best candidates made huge, for several numbers of them, and chooses
 * one. The savings of slots do not add up: each huge page also frees entries for the others.
 */
#include <math.h>

#include "advice/advisor.h"

#define EVEN_POINTS 8
#define SMALL_POINTS 6 /* at 1/16, 1/32 and so on of the candidates */
#define REFINEMENTS 5
/* Go on while a further 1% of the memory buys this many percent of the whole gain. */
#define PRICE 0.25
#define PRICE_WITHIN_BUDGET 0.01
/* Huge pages are worthwhile if they save this share of the misses, and these cycles. */
#define LEAST_SHARE_SAVED 0.05
#define LEAST_CYCLES_AN_INSTRUCTION 0.005
#define FOLIO_BYTES 65536

_Static_assert(EVEN_POINTS + SMALL_POINTS + 2 * REFINEMENTS + 3 <= MAX_POINTS, "the curve's room");

int curve_try(struct ktlb_advisor *advisor, double *relative, double *margin)
{
	struct spread spread = { 0 };
	double misses = 0;

	if (log_replay(&advisor->log, &advisor->slots, &advisor->config, advisor->orders,
		       advisor->left, &spread))
		return -ENOMEM;
	for (size_t i = 0; i < advisor->slots.nr; i++)
		misses += advisor->left[i];
	*relative = advisor->out.misses ? misses / (double)advisor->out.misses : NAN;
	if (margin)
		*margin = advisor->out.nr_bursts ? spread_error(&spread) : NAN;
	return 0;
}

static int try_best(struct ktlb_advisor *advisor, size_t nr, unsigned int order, double *relative,
		    double *margin)
{
	memset(advisor->orders, 0, advisor->slots.nr);
	for (size_t i = 0; i < nr; i++) {
		for (const struct slot *slot = advisor->candidates[i].slot; slot;
		     slot = slot->next_sharer)
			advisor->orders[slot->index] = order;
	}
	return curve_try(advisor, relative, margin);
}

static size_t slots_at(const struct ktlb_advisor *advisor, size_t point)
{
	return advisor->curve[point].bytes / slot_bytes(&advisor->slots);
}

/* Keeps the curve sorted, and does nothing if it has the point. */
static int add_point(struct ktlb_advisor *advisor, size_t nr)
{
	struct ktlb_curve_point point = { nr * slot_bytes(&advisor->slots) };
	size_t at = 0;

	while (at < advisor->out.nr_points && slots_at(advisor, at) < nr)
		at++;
	if (at < advisor->out.nr_points && slots_at(advisor, at) == nr)
		return 0;
	if (try_best(advisor, nr, advisor->slots.paging->huge_order, &point.relative_misses, NULL))
		return -ENOMEM;
	memmove(&advisor->curve[at + 1], &advisor->curve[at],
		(advisor->out.nr_points++ - at) * sizeof(point));
	advisor->curve[at] = point;
	return 0;
}

/* Where the ranking alone would stop. It is exact at the edge of a hot table. */
static size_t ranked_stop(const struct ktlb_advisor *advisor, double price)
{
	double mean = 0;
	size_t nr = 0;

	for (size_t i = 0; i < advisor->nr_candidates; i++)
		mean += advisor->candidates[i].worth / (double)advisor->nr_candidates;
	while (nr < advisor->nr_candidates && advisor->candidates[nr].worth >= price * mean)
		nr++;
	return nr;
}

/* The point of up to @most slots whose gain is furthest above its price. */
static size_t best_point(const struct ktlb_advisor *advisor, size_t most, double price)
{
	double gain = 1 - advisor->curve[advisor->out.nr_points - 1].relative_misses;
	double price_a_slot = price * gain / (double)advisor->nr_candidates, least = 1;
	size_t best = 0;

	for (size_t i = 1; gain > 0 && i < advisor->out.nr_points && slots_at(advisor, i) <= most;
	     i++) {
		double cost = advisor->curve[i].relative_misses +
			      price_a_slot * (double)slots_at(advisor, i);

		if (cost < least) {
			least = cost;
			best = i;
		}
	}
	return best;
}

static int add_points(struct ktlb_advisor *advisor, size_t most, double price)
{
	size_t all = advisor->nr_candidates;
	int err = add_point(advisor, 0)		   ?:
			  add_point(advisor, most) ?:
						     add_point(advisor, ranked_stop(advisor, price));

	for (size_t i = 1; !err && i <= EVEN_POINTS; i++)
		err = add_point(advisor, all * i / EVEN_POINTS);
	for (size_t i = 1; !err && i <= SMALL_POINTS; i++)
		err = add_point(advisor, all / EVEN_POINTS >> i);
	for (size_t i = 0; !err && i < REFINEMENTS; i++) {
		size_t best = best_point(advisor, most, price), here = slots_at(advisor, best);
		size_t below = slots_at(advisor, best - (best > 0));
		size_t above = slots_at(advisor, best + (best + 1 < advisor->out.nr_points));

		err = add_point(advisor, (below + here) / 2) ?:
			      add_point(advisor, ktlb_min((here + above) / 2, most));
	}
	return err;
}

static int add_folio_curve(struct ktlb_advisor *advisor)
{
	const struct slots *slots = &advisor->slots;

	for (size_t i = 0; i < advisor->out.nr_points; i++) {
		advisor->folio_curve[i].bytes = advisor->curve[i].bytes;
		if (try_best(advisor, slots_at(advisor, i), slots->block_order,
			     &advisor->folio_curve[i].relative_misses, NULL))
			return -ENOMEM;
	}
	advisor->out.folio_curve = advisor->folio_curve;
	advisor->out.folio_bytes =
		ktlb_max(FOLIO_BYTES, 1ULL << (slots->block_order + slots->paging->page_shift));
	return 0;
}

/* Without a count of instructions, the share alone decides. */
static bool is_worthwhile(const struct ktlb_advisor *advisor)
{
	double share = 1 - advisor->out.relative_least;
	double cycles = share * advisor->out.mpki / 1000 * advisor->config.miss_cycles;

	return share >= LEAST_SHARE_SAVED && !(cycles < LEAST_CYCLES_AN_INSTRUCTION);
}

int curve_choose(struct ktlb_advisor *advisor, u64 budget_bytes)
{
	size_t most = budget_bytes ? ktlb_min(budget_bytes / slot_bytes(&advisor->slots),
					      advisor->nr_candidates) :
				     advisor->nr_candidates;
	double price = budget_bytes ? PRICE_WITHIN_BUDGET : PRICE;
	struct ktlb_advice *out = &advisor->out;

	advisor->orders = calloc(advisor->slots.nr + 1, sizeof(*advisor->orders));
	advisor->left = calloc(advisor->slots.nr + 1, sizeof(*advisor->left));
	if (!advisor->orders || !advisor->left || add_points(advisor, most, price) ||
	    (advisor->slots.block_order && add_folio_curve(advisor)))
		return -ENOMEM;
	out->curve = advisor->curve;
	out->relative_least = advisor->curve[out->nr_points - 1].relative_misses;
	out->worthwhile = is_worthwhile(advisor);
	if (out->worthwhile || budget_bytes)
		advisor->nr_chosen = slots_at(advisor, best_point(advisor, most, price));
	return try_best(advisor, advisor->nr_chosen, advisor->slots.paging->huge_order,
			&out->relative_after, &out->relative_after_error);
}
