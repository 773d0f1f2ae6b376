/* SPDX-License-Identifier: GPL-2.0 */
/* This machine's own TLB, measured by timing. Documentation/advice.md gives the method. */
#ifndef KTLB_API_PROBE_H
#define KTLB_API_PROBE_H

/* The nanoseconds that a load takes when a pointer chase visits this many cache lines. */
struct ktlb_probe_step {
	unsigned int pages;
	double packed_ns; /* the lines lie side by side, so this is the cost of the caches alone */
	double small_ns;  /* one line in each base page */
	double huge_ns;	  /* the same within huge pages; NaN if the kernel gave none */
};

enum ktlb_reach {
	KTLB_REACH_UNKNOWN,
	KTLB_REACH_SAME, /* as in a virtual machine whose host backs it with small pages */
	KTLB_REACH_EXTENDED,
};

/* Belongs to the library. */
struct ktlb_probe {
	const struct ktlb_paging *paging;
	const struct ktlb_probe_step *steps;
	size_t nr_steps;

	/* From the timing. The entries are 0, and the two costs NaN, if it shows no two steps. */
	unsigned int l1_entries, l2_entries;
	double l2_hit_ns, miss_ns; /* beyond the time of a hit in L1 */
	double huge_miss_ns;	   /* the same loads as miss_ns, within huge pages; or NaN */
	double cycle_ns;
	enum ktlb_reach huge_reach; /* what huge pages do to the memory that the TLB covers */

	/* What the CPU says of itself. Zeroed where it does not say. */
	struct ktlb_geometry stated_l1, stated_l1_huge, stated_l2;
	unsigned int stated_block; /* the base pages that it coalesces into one entry */
	bool virtual_machine;
};

/*
 * Takes about @milliseconds, or twice that on a busy machine, and up to 24,576 pages of memory.
 * Needs no privilege.
 */
struct ktlb_probe *ktlb_probe_run(unsigned int milliseconds, struct ktlb_error *error);
void ktlb_probe_free(struct ktlb_probe *probe);

/* Sets the TLB arrays and their costs. Fails with ENODATA if @probe could not tell them. */
int ktlb_config_set_probed(struct ktlb_config *config, const struct ktlb_probe *probe,
			   struct ktlb_error *error);

#endif
