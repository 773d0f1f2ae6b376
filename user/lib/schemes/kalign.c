// SPDX-License-Identifier: GPL-2.0
/* The K-bit Aligned TLB, with K given or chosen by Algorithm 3. */
#include <ctype.h>

#include "schemes/kalign.h"

u64 kalign_index(const struct rule *rule, u64 tag)
{
	return tag >> rule->k_max;
}

void kalign_fill(const struct rule *rule, const struct page *pages, size_t nr, struct entry *out)
{
	typeof(kalign_fill_avx2) *fill_most = ON_X86(kalign_fill_avx2);

	for (size_t i = fill_most && rule->vector ? fill_most(rule, pages, nr, out) : 0; i < nr;
	     i++)
		out[i] = aligned_entry(rule, &pages[i], kalign_index, 0);
}

u64 kalign_needed(const struct mapping_facts *facts, unsigned int argument, u32 k_mask)
{
	return census_entries(facts->census, k_mask);
}

static bool given_parse(const char *text, unsigned int *k_mask)
{
	char *end;

	*k_mask = 0;
	do {
		unsigned long k = strtoul(text, &end, 10);

		if (!isdigit((u8)*text) || !k || k > KTLB_K_MAX || *k_mask >> k & 1)
			return false;
		*k_mask |= 1U << k;
		text = end + 1;
	} while (*end == '+');
	return !*end && __builtin_popcount(*k_mask) <= KTLB_PSI_MAX;
}

static u32 given_choose(const struct mapping_facts *facts, unsigned int k_mask)
{
	return k_mask;
}

/* The argument is psi, or 0 for the knob's. */
static u32 choose(const struct mapping_facts *facts, unsigned int psi)
{
	return ktlb_kset_choose(facts->hist, facts->knobs.theta_milli,
				psi ? psi : facts->knobs.psi);
}

const struct scheme scheme_kalign_given = {
	.name = "kalign:",
	.parse = given_parse,
	.choose = given_choose,
	KALIGN_RULE,
};

#define ALGORITHM_3(title, psi)                                                                 \
	.name = (title), .argument = (psi), .uses = (psi) ? USES_THETA : USES_THETA | USES_PSI, \
	.choose = choose, KALIGN_RULE

const struct scheme scheme_kalign = { ALGORITHM_3("kalign", 0) };
const struct scheme scheme_kalign2 = { ALGORITHM_3("kalign2", 2) };
const struct scheme scheme_kalign3 = { ALGORITHM_3("kalign3", 3) };
const struct scheme scheme_kalign4 = { ALGORITHM_3("kalign4", 4) };
