/* SPDX-License-Identifier: GPL-2.0 */
/*
 * One scheme's L2.
 *
 * Under one fill rule, each page belongs to exactly one possible entry. So while every entry in L2
 * is what the rule would give today, a page hits exactly if its own entry is there: one compare,
 * for any scheme. Only an entry whose chunk has grown since it was filled breaks this. We call the
 * regions around such entries unsettled, and their pages take the model's lookup step by step.
 */
#ifndef KTLB_TLB_L2_H
#define KTLB_TLB_L2_H

#include "mapping/page_index.h"
#include "tlb/array.h"
#include "tlb/scheme.h"
#include "tlb/walker.h"

#define UNSETTLED_BITS 8192

struct l2_counters {
	u64 regular_hits, coalesced_hits, misses;
	u64 free_hits;		     /* coalesced hits that cost no cycles */
	u64 late_hits;		     /* aligned hits after the first probe */
	u64 hit_probes, miss_probes; /* probes after the first */
	u64 walk_references;
};

struct l2 {
	const struct scheme *scheme;
	struct rule rule;
	struct tlb_array main, own; /* own: only where the scheme splits L2 */
	void *state;		    /* the scheme's */
	struct walker *walker;	    /* NULL where a walk has a flat cost */
	struct l2_counters count;
	/* For one batch, in the pipeline: the next that it runs for, and whether one runs for it.
	 */
	struct l2 *next_twin;
	bool follows_twin;

	bool any_unsettled;
	u64 unsettled[UNSETTLED_BITS / 64]; /* by a hash of the region */
} __attribute__((aligned(64)));

int l2_init(struct l2 *l2, const struct scheme *scheme, unsigned int argument,
	    const struct ktlb_config *config);
void l2_destroy(struct l2 *l2);
void l2_replay(struct l2 *l2, const struct page *pages, size_t nr);
/* At most TLB_BLOCK pages, none of them unsettled. */
void l2_replay_settled(struct l2 *l2, const struct page *pages, size_t nr);
/* Hits the entry of the scheme's own kind that covers @vpn, if its tag is @tag or it has none. */
u64 l2_lookup_own(struct l2 *l2, u64 index, u64 vpn, u64 tag);

/* l2_upkeep.c */
void l2_flush(struct l2 *l2);
/* A new K empties the L2. */
void l2_set_k(struct l2 *l2, u32 k_mask);
/* Drops the entries that @changed invalidates, and finds those that are outgrown. */
void l2_apply(struct l2 *l2, const struct invalidation *changed, struct page_index *index);
u64 l2_coverage(const struct l2 *l2);

/* l2_twins.c */
/* Whether the same pages would now do the same to both. */
bool l2_are_twins(const struct l2 *a, const struct l2 *b);
/* Brings @l2 level with its @twin, which has replayed some pages and @counted them. */
void l2_follow_twin(struct l2 *l2, const struct l2 *twin, const struct l2_counters *counted);

/* For a scheme that replays pages itself. */
static inline void l2_count_miss(struct l2 *l2, const struct page *page)
{
	l2->count.misses++;
	if (l2->walker)
		walker_add(l2->walker, page);
}

static inline u64 l2_counters_accesses(const struct l2_counters *count)
{
	return count->regular_hits + count->coalesced_hits + count->misses;
}

static inline void l2_counters_add(struct l2_counters *to, const struct l2_counters *from)
{
	to->regular_hits += from->regular_hits;
	to->coalesced_hits += from->coalesced_hits;
	to->misses += from->misses;
	to->free_hits += from->free_hits;
	to->late_hits += from->late_hits;
	to->hit_probes += from->hit_probes;
	to->miss_probes += from->miss_probes;
	to->walk_references += from->walk_references;
}

static inline size_t unsettled_bit(u64 vpn)
{
	return (vpn >> REGION_ORDER) % UNSETTLED_BITS;
}

static inline bool unsettled_test(const u64 *bits, u64 vpn)
{
	return bits[unsettled_bit(vpn) / 64] >> unsettled_bit(vpn) % 64 & 1;
}

#endif
