// SPDX-License-Identifier: GPL-2.0
/* Twins: L2s that hold the same entries and follow the same rule, so that one can run for both. */
#include "tlb/l2.h"

static bool can_be_twin(const struct l2 *l2)
{
	const struct scheme *scheme = l2->scheme;

	return !l2->walker && !scheme->replay && !scheme->split &&
	       (!scheme->new_state || scheme->plain_state_bytes);
}

/* Where a scheme chooses K, its argument bears only on that choice. */
static bool have_same_rule(const struct l2 *a, const struct l2 *b)
{
	return a->scheme->entries == b->scheme->entries && a->rule.k_mask == b->rule.k_mask &&
	       (a->scheme->choose || a->rule.argument == b->rule.argument) &&
	       a->main.sets == b->main.sets && a->main.ways == b->main.ways;
}

bool l2_are_twins(const struct l2 *a, const struct l2 *b)
{
	return have_same_rule(a, b) && can_be_twin(a) && can_be_twin(b) &&
	       (!a->state || !memcmp(a->state, b->state, a->scheme->plain_state_bytes)) &&
	       !memcmp(a->unsettled, b->unsettled, sizeof(a->unsettled)) &&
	       !memcmp(a->main.keys, b->main.keys, array_bytes(&a->main));
}

void l2_follow_twin(struct l2 *l2, const struct l2 *twin, const struct l2_counters *counted)
{
	array_copy(&l2->main, &twin->main);
	if (l2->state)
		memcpy(l2->state, twin->state, l2->scheme->plain_state_bytes);
	l2_counters_add(&l2->count, counted);
}
