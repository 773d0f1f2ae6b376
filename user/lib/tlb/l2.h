/* SPDX-License-Identifier: GPL-2.0 */
/*
 * One scheme's L2.
 *
 * A rule's entries part the pages among them, so while every entry in L2 is what its rule would
 * give today, a page hits exactly if its own entry is there: one compare, for any scheme. Only
 * an entry that its chunk has outgrown breaks this. The regions around those are marked
 * unsettled, and their pages take the model's lookup step by step.
 */
#ifndef KTLB_TLB_L2_H
#define KTLB_TLB_L2_H

#include "tlb/array.h"
#include "tlb/scheme.h"

#define UNSETTLED_BITS 8192

struct l2_counters {
	u64 regular_hits, coalesced_hits, misses;
	u64 free_hits;		     /* coalesced hits that cost no cycles */
	u64 late_hits;		     /* aligned hits after the first probe */
	u64 hit_probes, miss_probes; /* probes after the first */
};

struct l2 {
	const struct scheme *scheme;
	struct rule rule;
	struct tlb_array main, own; /* own: only with split_l2 */
	unsigned int predicted;
	struct l2_counters count;

	struct ktlb_range *ranges; /* rmm's, newest first */
	size_t nr_ranges, max_ranges;
	struct ktlb_range segment;

	bool any_unsettled;
	u64 unsettled[UNSETTLED_BITS / 64]; /* by a hash of the 2M region */

	/* The history of K, in L1 misses. */
	u64 k_changes, k_since, longest;
	u32 k_longest;
	u64 coverage_sum;
} __attribute__((aligned(64)));

struct change;
struct page_index;

int l2_init(struct l2 *l2, const struct scheme *scheme, unsigned int argument,
	    const struct ktlb_config *config);
void l2_destroy(struct l2 *l2);
void l2_replay(struct l2 *l2, const struct page *pages, size_t nr);
/* At most TLB_BLOCK pages, none of them unsettled. */
void l2_replay_settled(struct l2 *l2, const struct page *pages, size_t nr);

/* l2_upkeep.c */
void l2_flush(struct l2 *l2);
void l2_set_k(struct l2 *l2, u32 k_mask);
/* Drops the entries that @change invalidates, and finds those that are outgrown. */
void l2_apply(struct l2 *l2, const struct change *change, struct page_index *index);
u64 l2_coverage(const struct l2 *l2);

static inline u64 l2_accesses(const struct l2 *l2)
{
	return l2->count.regular_hits + l2->count.coalesced_hits + l2->count.misses;
}

static inline size_t unsettled_bit(u64 vpn)
{
	return (vpn >> KTLB_LEAF_2M) % UNSETTLED_BITS;
}

static inline bool unsettled_test(const u64 *bits, u64 vpn)
{
	return bits[unsettled_bit(vpn) / 64] >> unsettled_bit(vpn) % 64 & 1;
}

#endif
