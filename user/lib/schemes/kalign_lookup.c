// SPDX-License-Identifier: GPL-2.0
/*
 * The K-bit aligned lookup, which probes once for each member of K. A predictor picks the first
 * probe: it starts as the largest member, and becomes the k of each entry that is hit or filled.
 */
#include "schemes/kalign.h"
#include "tlb/l2.h"

void *kalign_new_state(const struct ktlb_config *config)
{
	return calloc(1, sizeof(struct predictor));
}

void kalign_new_k(struct l2 *l2)
{
	struct predictor *predictor = l2->state;

	predictor->k = l2->rule.k_max;
}

/* Probes with the predicted k first, then the rest, largest first. */
u64 kalign_probe(struct l2 *l2, u64 vpn)
{
	struct predictor *predictor = l2->state;
	u32 left = l2->rule.k_mask;

	for (unsigned int k = predictor->k, extra = 0; left; k = ktlb_kset_max(left), extra++) {
		u64 tag = ktlb_floor(vpn, k);
		u64 key = l2_lookup_own(l2, l2->scheme->index(&l2->rule, tag), vpn, tag);

		if (key) {
			predictor->k = k;
			l2->count.late_hits += extra > 0;
			l2->count.hit_probes += extra;
			return key;
		}
		left &= ~(1U << k);
	}
	return 0;
}

/* Works out what the probes would have been, knowing which entry each page hit or filled. */
void kalign_follow(struct l2 *l2, const struct page *pages, const struct entry *entries,
		   const u8 *hit, size_t nr)
{
	struct predictor *predictor = l2->state;
	u64 predicted = (1ULL << predictor->k) - 1; /* as the bits that it clears */
	u8 larger[KTLB_K_MAX + 1] = { 0 };	    /* [k]: the members of K above k */
	u64 late_hits = 0, probes = 0;

	if (!(l2->rule.k_mask & (l2->rule.k_mask - 1)))
		return;
	for (unsigned int k = KTLB_K_MAX; k; k--)
		larger[k - 1] = larger[k] + (l2->rule.k_mask >> k & 1);
	for (size_t i = 0; i < nr; i++) {
		unsigned int k = entries[i].key & KEY_SHAPE;
		u64 cleared = (1ULL << k) - 1, missed = (u64)hit[i] - 1;
		u64 aligned = -(entries[i].key / KEY_PREFIX & 1);
		/* A fill sets the prediction. So does a hit, unless the first probe had its tag. */
		bool is_other = (pages[i].vpn | missed) & aligned & (cleared ^ predicted);
		u64 late = is_other & hit[i];

		late_hits += late;
		probes += late * (larger[k] + (predicted < cleared));
		predicted ^= (predicted ^ cleared) & -(u64)is_other;
	}
	predictor->k = __builtin_ctzll(predicted + 1);
	l2->count.late_hits += late_hits;
	l2->count.hit_probes += probes;
}
