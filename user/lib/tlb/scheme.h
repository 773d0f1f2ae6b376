/* SPDX-License-Identifier: GPL-2.0 */
/* A scheme is a rule that says which entry a page fills, and a row in the table of schemes.c. */
#ifndef KTLB_TLB_SCHEME_H
#define KTLB_TLB_SCHEME_H

#include "core/store.h"
#include "tlb/census.h"
#include "tlb/entry.h"

#define MAX_SCHEMES 64

/* All that may be known when K is chosen or entries are counted. It has no future accesses. */
struct basis {
	const struct ktlb_histogram *hist;
	const struct census *census;
	struct ktlb_extents extents; /* for needed() only */
	struct ktlb_knobs knobs;
};

/* What a rule depends on, beside the page. */
struct rule {
	unsigned int argument; /* from the scheme's name */
	u32 k_mask;
	unsigned int k_max;
	unsigned int set_bits;	     /* log2 of L2's sets, rounded up */
	u8 k_within[KTLB_K_MAX + 1]; /* [n]: the largest member of K that is n or less, or 0 */
};

struct l2;

struct scheme {
	const char *name; /* ends in ':' if an argument follows */
	bool (*parse)(const char *text, unsigned int *argument);
	unsigned int argument; /* where there is nothing to parse */

	/*
	 * The entry that each of up to TLB_BLOCK pages fills. Pages that one entry covers must all
	 * give that entry.
	 */
	void (*entries)(const struct rule *rule, const struct page *pages, size_t nr,
			struct entry *out);
	/* The distinct entries that the rule gives over the whole mapping. */
	u64 (*needed)(const struct basis *basis, unsigned int argument, u32 k_mask);

	/* Aligned schemes: how K is chosen, and the index of the entry tagged @tag. */
	u32 (*choose)(const struct basis *basis, unsigned int argument);
	u64 (*index)(const struct rule *rule, u64 tag);
	bool is_anchor;	  /* chosen at the anchor interval */
	bool best_anchor; /* stands for the best of all the anchor:D */

	bool ignores_leaves; /* in L1 too */
	bool split_l2;	     /* its own entries have an array to themselves */

	/* Schemes with hardware beside L2 replay the pages themselves. */
	void (*replay)(struct l2 *l2, const struct page *pages, size_t nr);
	void (*remap)(struct l2 *l2, const struct ktlb_store *store, const struct basis *basis);
};

/* Defines @name##_entries() from @name##_entry(), which gives the entry of one page. */
#define DEFINE_RULE(name)                                                                          \
	static void name##_entries(const struct rule *shared, const struct page *pages, size_t nr, \
				   struct entry *out)                                              \
	{                                                                                          \
		const struct rule rule = *shared;                                                  \
                                                                                                   \
		for (size_t i = 0; i < nr; i++)                                                    \
			out[i] = name##_entry(&rule, &pages[i]);                                   \
	}

/* A scheme as it was asked for. */
struct spec {
	char name[48];
	const struct scheme *scheme;
	unsigned int argument;
};

/* Returns the number of schemes in the comma-separated @list, at most @room, or an error. */
int scheme_parse_list(const char *list, struct spec *specs, size_t room, struct ktlb_error *error);
/* For parse(): a power of two from 2 to 2^@max_bits, as its logarithm. */
bool scheme_parse_power(const char *text, unsigned int max_bits, unsigned int *bits);

/* regular.c: for the schemes whose L2 holds regular entries only. */
void regular_entries(const struct rule *rule, const struct page *pages, size_t nr,
		     struct entry *out);
u64 regular_needed(struct ktlb_extents list, const struct ktlb_chunk *chunk);

extern const struct scheme scheme_base, scheme_thp, scheme_colt, scheme_cluster, scheme_rmm,
	scheme_segment, scheme_block, scheme_kalign_given, scheme_kalign, scheme_kalign2,
	scheme_kalign3, scheme_kalign4, scheme_anchor, scheme_anchor_static, scheme_anchor_dynamic,
	scheme_kfit;

#endif
