/* SPDX-License-Identifier: GPL-2.0 */
/* A scheme is a rule that says which entry a page fills, and a row in schemes/schemes.c. */
#ifndef KTLB_TLB_SCHEME_H
#define KTLB_TLB_SCHEME_H

#include "core/store.h"
#include "tlb/census.h"
#include "tlb/entry.h"

/* What a scheme may know when it chooses K or counts entries: nothing of future accesses. */
struct mapping_facts {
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
	unsigned int set_bits; /* log2 of L2's sets, rounded up */
	unsigned int huge_order;
	bool vector;		     /* the CPU has AVX2 or NEON, and it may be used */
	u8 k_within[KTLB_K_MAX + 1]; /* [n]: the largest member of K that is n or less, or 0 */
};

#define USES_THETA 1
#define USES_PSI 2
#define USES_RANGES 4

struct invalidation;
struct l2;

struct scheme {
	const char *name; /* ends in ':' if an argument follows */
	bool (*parse)(const char *text, unsigned int *argument);
	unsigned int argument; /* where there is nothing to parse */

	/*
	 * The entry that each of up to TLB_BLOCK pages fills. Pages that one entry covers must all
	 * give that entry. A scheme that has replay() and an array of its own may do without.
	 */
	void (*entries)(const struct rule *rule, const struct page *pages, size_t nr,
			struct entry *out);
	/* The distinct entries that the rule gives over the whole mapping. */
	u64 (*needed)(const struct mapping_facts *facts, unsigned int argument, u32 k_mask);

	/* Aligned schemes: how K is chosen, and the index of the entry tagged @tag. */
	u32 (*choose)(const struct mapping_facts *facts, unsigned int argument);
	u64 (*index)(const struct rule *rule, u64 tag);
	bool is_anchor;	  /* chosen at the anchor interval */
	bool best_anchor; /* stands for the best of all the anchor:D */

	enum view view;
	unsigned int uses;  /* USES_*: the settings that only some schemes depend on */
	bool regular_only;  /* L2's arrays hold only regular entries */
	bool learns_slowly; /* see struct ktlb_scheme_figures */

	/* The rest is optional. */

	/* Splits L2 in two: one array for regular entries, and one for the scheme's own kind. */
	void (*split)(const struct ktlb_config *config, struct ktlb_geometry *regular,
		      struct ktlb_geometry *own);

	/* Makes l2->state, which only the scheme reads. NULL is no memory. free() releases it. */
	void *(*new_state)(const struct ktlb_config *config);
	/* The size of that state, if it can be compared and copied as bytes. */
	size_t plain_state_bytes;
	/* Called after K has changed. */
	void (*new_k)(struct l2 *l2);
	/* Called for a new L2, and after each change of the mapping. */
	void (*remap)(struct l2 *l2, const struct ktlb_store *store,
		      const struct mapping_facts *facts);

	/* Looks for an entry of the scheme's own kind, where that takes more than one probe. */
	u64 (*probe)(struct l2 *l2, u64 vpn);
	/* Told of the entry that each of some pages hit or filled, where probe() found no entry or
	 * was not called. */
	void (*follow)(struct l2 *l2, const struct page *pages, const struct entry *entries,
		       const u8 *hit, size_t nr);

	/* For a scheme with hardware beside L2. replay() takes at most TLB_BLOCK pages. */
	void (*replay)(struct l2 *l2, const struct page *pages, size_t nr);
	/* Drops what covers a changed page; with NULL, drops everything. */
	void (*invalidate)(struct l2 *l2, const struct invalidation *changed);
	/* The pages that this hardware translates now. */
	u64 (*coverage)(const struct l2 *l2);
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

#endif
