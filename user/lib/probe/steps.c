// SPDX-License-Identifier: GPL-2.0
/*
 * Reads the TLB's sizes off the times of a chase. The cost of translation is nothing while the
 * pages fit in L1, that of an L2 hit while they fit in L2, and then rises toward that of a miss.
 */
#include <math.h>

#include "probe/probe.h"

/* This many pages overflow the L1 of every known CPU, and fit in its L2. */
#define PLATEAU_PAGES 384
/* Less is noise: no L2 answers within one cycle. */
#define FEWEST_HIT_CYCLES 1.0
/* A cost of this many L2 hits means that some loads miss. */
#define MISS_OVER_HIT 2.5

static double small_cost(const struct ktlb_probe_step *step)
{
	return step->small_ns - step->packed_ns;
}

static double huge_cost(const struct ktlb_probe_step *step)
{
	return step->huge_ns - step->packed_ns;
}

/* The last step with at most @pages. */
static const struct ktlb_probe_step *step_at(const struct ktlb_probe *probe, unsigned int pages)
{
	const struct ktlb_probe_step *step = probe->steps + probe->nr_steps - 1;

	while (step > probe->steps && step->pages > pages)
		step--;
	return step;
}

/* The most pages that cost under @limit. Noise only adds time, so it cannot make this too high. */
static unsigned int pages_under(const struct ktlb_probe *probe, double limit)
{
	for (size_t i = probe->nr_steps; i--;) {
		if (small_cost(&probe->steps[i]) < limit)
			return probe->steps[i].pages;
	}
	return 0;
}

void steps_interpret(struct ktlb_probe *probe)
{
	const struct ktlb_probe_step *plateau = step_at(probe, PLATEAU_PAGES), *beyond;
	unsigned int most = probe->steps[probe->nr_steps - 1].pages, l1, l2;
	double hit = small_cost(plateau);

	probe->l2_hit_ns = probe->miss_ns = probe->huge_miss_ns = NAN;
	if (!(hit >= FEWEST_HIT_CYCLES * probe->cycle_ns))
		return;
	l1 = pages_under(probe, hit / 3);
	l2 = pages_under(probe, MISS_OVER_HIT * hit);
	if (!l1 || l1 >= plateau->pages || 2 * l2 > most)
		return;
	beyond = step_at(probe, 3 * l2);
	probe->l1_entries = l1;
	probe->l2_entries = l2;
	probe->l2_hit_ns = hit;
	probe->miss_ns = small_cost(beyond);
	probe->huge_miss_ns = huge_cost(beyond);
	if (isnan(probe->huge_miss_ns))
		return;
	/*
	 * These pages lie in a few huge ones, so if the TLB holds those whole, none of them misses.
	 * If it holds only base pages they still miss, though the walk may cost half as much. The
	 * caches blur a cost near the limit, and then the step at L1 settles it.
	 */
	if (probe->huge_miss_ns < MISS_OVER_HIT * hit ||
	    (huge_cost(plateau) < hit / 3 && probe->huge_miss_ns < probe->miss_ns / 3))
		probe->huge_reach = KTLB_REACH_EXTENDED;
	else
		probe->huge_reach = KTLB_REACH_SAME;
}
