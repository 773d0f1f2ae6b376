// SPDX-License-Identifier: GPL-2.0
/* The Anchor TLB: K-bit aligned with K = {log2 D}. A tie goes to the smallest D. */
#include "schemes/kalign.h"

static bool anchor_parse(const char *text, unsigned int *k)
{
	return scheme_parse_power(text, KTLB_K_MAX, k);
}

static u32 anchor_choose(const struct mapping_facts *facts, unsigned int k)
{
	return 1U << k;
}

static u32 cheapest(const struct mapping_facts *facts,
		    u64 (*cost)(const struct mapping_facts *, unsigned int))
{
	u64 least = cost(facts, 1);
	unsigned int best = 1;

	for (unsigned int k = 2; k <= KTLB_K_MAX; k++) {
		u64 value = cost(facts, k);

		if (value < least) {
			least = value;
			best = k;
		}
	}
	return 1U << best;
}

/* Anchors, then 2M pages, then 4K pages, as if every chunk started on a boundary. */
static u64 dynamic_cost(const struct mapping_facts *facts, unsigned int k)
{
	u64 cost = 0, huge = 1ULL << facts->census->huge_order;

	for (size_t i = 0; i < facts->hist->nr; i++) {
		const struct ktlb_bin *bin = &facts->hist->bins[i];
		u64 rest = bin->size % (1ULL << k);

		cost += bin->count * ((bin->size >> k) + rest / huge + rest % huge);
	}
	return cost;
}

static u32 dynamic_choose(const struct mapping_facts *facts, unsigned int argument)
{
	return cheapest(facts, dynamic_cost);
}

static u64 static_cost(const struct mapping_facts *facts, unsigned int k)
{
	return census_entries(facts->census, 1U << k);
}

/* With no trace. A replay runs all the distances and takes the one with the fewest misses. */
static u32 static_choose(const struct mapping_facts *facts, unsigned int argument)
{
	return cheapest(facts, static_cost);
}

const struct scheme scheme_anchor = {
	.name = "anchor:",
	.parse = anchor_parse,
	.choose = anchor_choose,
	KALIGN_RULE,
};

const struct scheme scheme_anchor_dynamic = {
	.name = "anchor-dynamic",
	.choose = dynamic_choose,
	.is_anchor = true,
	KALIGN_RULE,
};

const struct scheme scheme_anchor_static = {
	.name = "anchor-static",
	.choose = static_choose,
	.best_anchor = true,
	KALIGN_RULE,
};
