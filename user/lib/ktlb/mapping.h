/* SPDX-License-Identifier: GPL-2.0 */
/* Mappings, real and synthetic, and the knobs that choose K for them. */
#ifndef KTLB_API_MAPPING_H
#define KTLB_API_MAPPING_H

/* A set K is a mask with bit k set for each member. Algorithm 3 chooses it by these knobs. */
struct ktlb_knobs {
	unsigned int theta_milli, psi;
};

/* The module's knobs if it is loaded, else 0.9 and 4. */
struct ktlb_knobs ktlb_knobs_default(void);
/* @given, with the default for each knob that is 0. */
struct ktlb_knobs ktlb_knobs_or_default(struct ktlb_knobs given);
int ktlb_knobs_write(struct ktlb_knobs knobs, struct ktlb_error *error);
int ktlb_knobs_set_theta(struct ktlb_knobs *knobs, const char *text, struct ktlb_error *error);
int ktlb_knobs_set_psi(struct ktlb_knobs *knobs, const char *text, struct ktlb_error *error);
/* The k that Algorithm 3 gives to a chunk of @size pages; 0 for a single page. */
unsigned int ktlb_k_of_size(uint64_t size);

/* The page sizes of a machine. An order is log2 of a number of base pages. */
struct ktlb_paging {
	unsigned int page_shift;  /* log2 of the bytes in a base page */
	unsigned int huge_order;  /* of a PMD leaf: 2M with 4K pages */
	unsigned int giant_order; /* of a PUD leaf: 1G with 4K pages */

	/* arm64 can mark a block of entries as contiguous, which makes one leaf of them. */
	unsigned int contiguous_order;	    /* of such a block of PTEs: 64K with 4K pages */
	unsigned int contiguous_huge_order; /* of PMDs: 32M with 4K pages */
};

/* For base pages of 4K, 16K or 64K, and NULL for any other. A @page_shift of 0 stands for 4K. */
const struct ktlb_paging *ktlb_paging_of(unsigned int page_shift);
/* That of the running kernel, and so of every mapping and VMA that is read from a live process. */
const struct ktlb_paging *ktlb_paging_here(void);

/*
 * Sorted extents that do not overlap. Zeroed, it is empty. Each leaf is 0, huge_order or
 * giant_order, the three sizes of the model, except after ktlb_process_read_leaves().
 */
struct ktlb_mapping {
	struct ktlb_extent *extents;
	size_t nr, capacity;
};

/* Adds an extent past the last one, merging the two if they are one. Returns 0 or -ENOMEM. */
int ktlb_mapping_append(struct ktlb_mapping *mapping, const struct ktlb_extent *extent);
/* Appends the part of @from that lies in @range. */
int ktlb_mapping_slice(const struct ktlb_mapping *from, struct ktlb_range range,
		       struct ktlb_mapping *to);
void ktlb_mapping_free(struct ktlb_mapping *mapping);
const char *ktlb_perms_name(unsigned int perms);
/* A leaf's size, such as "2M". The first is for this machine's pages. */
const char *ktlb_leaf_name(unsigned int leaf);
const char *ktlb_leaf_name_paged(unsigned int leaf, const struct ktlb_paging *paging);

struct ktlb_shape {
	uint64_t pages, chunks;
	uint64_t huge_pages;  /* in PMD or PUD leaves */
	uint64_t block_pages; /* in blocks of contiguous_order, aligned in both VA and PA */
};

/* Measures the part of @mapping that lies in @range. The first is for this machine's pages. */
struct ktlb_shape ktlb_mapping_shape(const struct ktlb_mapping *mapping, struct ktlb_range range);
struct ktlb_shape ktlb_mapping_shape_paged(const struct ktlb_mapping *mapping,
					   struct ktlb_range range,
					   const struct ktlb_paging *paging);

enum ktlb_synth_kind {
	KTLB_SYNTH_NONE,
	KTLB_SMALL,
	KTLB_MEDIUM,
	KTLB_LARGE,
	KTLB_MIXED
};

/* A mapping of every address, and a pure function of these two. */
struct ktlb_synth {
	enum ktlb_synth_kind kind;
	uint64_t seed;
};

int ktlb_synth_parse(const char *name, enum ktlb_synth_kind *kind, struct ktlb_error *error);
const char *ktlb_synth_name(enum ktlb_synth_kind kind);
/* Appends the part in @range. Returns 0 or -ENOMEM. */
int ktlb_synth_read(struct ktlb_synth synth, struct ktlb_range range, struct ktlb_mapping *mapping);

#endif
