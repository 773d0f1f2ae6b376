// SPDX-License-Identifier: GPL-2.0
/*
 * kfit: K-bit aligned, with three changes.
 *
 * 1. K is the set of at most psi members that needs the fewest entries for the whole mapping.
 * 2. An entry that would cover one page is filled as a regular one.
 * 3. The index folds the tag onto itself, which spreads every class over all the sets.
 */
#include "schemes/kalign.h"

static u64 kfit_index(const struct rule *rule, u64 tag)
{
	tag ^= tag >> rule->set_bits;
	return tag ^ tag >> 2 * rule->set_bits;
}

static inline struct entry kfit_entry(const struct rule *rule, const struct page *page)
{
	return aligned_entry(rule, page, kfit_index, 1);
}

DEFINE_RULE(kfit)

struct fit {
	u64 entries;
	u32 k_mask;
};

/* A tie goes to the smaller set, which probes less, and then to the smaller mask. */
static bool better(struct fit a, struct fit b)
{
	int more_members = __builtin_popcount(a.k_mask) - __builtin_popcount(b.k_mask);

	if (a.entries != b.entries)
		return a.entries < b.entries;
	return more_members ? more_members < 0 : a.k_mask < b.k_mask;
}

static u32 kfit_choose(const struct mapping_facts *facts, unsigned int argument)
{
	/* above[lo]: the best members above lo, with the entries of class lo and theirs. */
	struct fit above[CENSUS_TOP];
	u64 term[CENSUS_TOP][CENSUS_TOP];

	for (unsigned int lo = 0; lo < CENSUS_TOP; lo++) {
		above[lo] = (struct fit){ census_term(facts->census, lo, CENSUS_TOP), 0 };
		for (unsigned int hi = lo + 1; hi < CENSUS_TOP; hi++)
			term[lo][hi] = census_term(facts->census, lo, hi);
	}
	/* Each round allows one more member. Going upward, it reads only the last round's results.
	 */
	for (unsigned int round = 0; round < facts->knobs.psi; round++) {
		for (unsigned int lo = 0; lo < CENSUS_TOP; lo++) {
			for (unsigned int hi = lo + 1; hi < CENSUS_TOP; hi++) {
				struct fit fit = { term[lo][hi] + above[hi].entries,
						   1U << hi | above[hi].k_mask };

				if (better(fit, above[lo]))
					above[lo] = fit;
			}
		}
	}
	return above[0].k_mask;
}

const struct scheme scheme_kfit = {
	.name = "kfit",
	.entries = kfit_entries,
	.index = kfit_index,
	.uses = USES_PSI,
	.choose = kfit_choose,
	KALIGN_LOOKUP,
};
