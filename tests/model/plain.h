/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Documentation/model.md, word for word and with no thought for speed: the reference for the fast
 * engine. Each scheme has its own L1, and each entry its frames, which every hit is checked by.
 */
#ifndef KTLB_TESTS_PLAIN_H
#define KTLB_TESTS_PLAIN_H

#include "util/util.h"

/* map.c */
struct plain_map {
	struct ktlb_mapping mapping;
	struct ktlb_range *chunks; /* of each extent */
	/* Under nested paging, each extent is one page, and this has what lies behind it. */
	struct plain_nested {
		u64 guest_pfn;
		bool guest_huge, host_huge;
	} * nested;
};

struct plain_page {
	bool mapped;
	u64 pfn;
	unsigned int perms, leaf;
	struct ktlb_range chunk; /* an unmapped page is a chunk of one */
	struct plain_nested nested;
};

struct plain_map plain_map_new(const struct ktlb_mapping *mapping);
/* @guest as seen through @host, whose page @base holds guest frame 0. */
struct plain_map plain_map_nested(const struct ktlb_mapping *guest, const struct plain_map *host,
				  u64 base);
void plain_map_free(struct plain_map *map);
struct plain_page plain_page(const struct plain_map *map, u64 v);
struct ktlb_range plain_largest_chunk(const struct plain_map *map);
u32 plain_algorithm_3(const struct plain_map *map, unsigned int theta_milli, unsigned int psi);
u32 plain_dynamic_anchor(const struct plain_map *map);

/* rules.c */
enum family {
	BASE,
	THP,
	RMM,
	SEGMENT,
	COLT,
	CLUSTER,
	BLOCK,
	ALL_HUGE,
	ALIGNED,
	KFIT,
	KSPAN
};
enum kind {
	EMPTY,
	REGULAR,
	OWN
};

struct plain_rule {
	enum family family;
	u64 block;
	u32 k_mask;
	u64 sets;
	char changes[48]; /* kspan's: the words after its colon */
};

struct plain_entry {
	enum kind kind;
	u64 first, span; /* it covers these pages, */
	u8 holes;	 /* but for those of a cluster's group that are set here */
	u64 pfn;	 /* of the first page; a cluster's pages have their own low three bits */
	u8 low_bits[8];
	unsigned int k;
	u64 index, used;
	bool falling; /* kspan's */
	int count;
};

struct plain_entry plain_regular(const struct plain_map *map, u64 v, enum family family);
/* What a miss on @v fills in L2. */
struct plain_entry plain_fill(const struct plain_rule *rule, const struct plain_map *map, u64 v);
u64 plain_aligned_index(const struct plain_rule *rule, u64 tag);
bool plain_covers(const struct plain_entry *entry, u64 v);
u64 plain_needed(const struct plain_rule *rule, const struct plain_map *map);

/* kspan.c */
struct plain_kspan {
	struct plain_entry *entries;
	u64 ways, lookups;
	int predicted;
};

/* The entry that hits, or NULL. @reads is the sets that a serial lookup would have read. */
const struct plain_entry *plain_kspan_look_up(struct plain_kspan *tlb,
					      const struct plain_rule *rule, u64 v,
					      unsigned int *reads);
void plain_kspan_fill(struct plain_kspan *tlb, const struct plain_rule *rule,
		      const struct plain_map *map, u64 v);
struct plain_entry plain_kspan_widest(const struct plain_rule *rule, const struct plain_map *map,
				      u64 v);

/* walk.c: a cache is a list of the upper entries last used, newest first. Zeroed, all are empty. */
struct plain_walker {
	struct plain_walk_cache {
		u64 entries[64];
		size_t nr;
	} caches[3];
};

/* The page-table entries that a miss on @v reads. */
u64 plain_walk(struct plain_walker *walker, const struct ktlb_config *config, enum family family,
	       const struct plain_map *map, u64 v);

/* tlb.c. A map must last until the one after it has been set. */
struct plain;

struct plain *plain_new(const struct ktlb_config *config, const char *scheme,
			const struct plain_map *map);
/* Nothing outside @range differs from the last map. */
void plain_remap(struct plain *plain, const struct plain_map *map, struct ktlb_range range);
void plain_access(struct plain *plain, const uint64_t *pages, size_t nr, u64 instructions);
/* Fills in the counts, but no ratio. Returns the hits that gave a wrong frame. */
u64 plain_result(struct plain *plain, struct ktlb_scheme_figures *result, bool count_needed);
/* Empties the TLBs and resets the predictor. K and the counts stay. */
void plain_empty(struct plain *plain);
void plain_free(struct plain *plain);

/* process.c: one scheme in one process, whose threads are numbered from 0. */
#define PLAIN_THREADS 4

struct plain_process;

struct plain_process *plain_process_new(const struct ktlb_config *config, const char *scheme,
					const struct plain_map *map);
void plain_process_remap(struct plain_process *process, const struct plain_map *map,
			 struct ktlb_range range);
void plain_process_access(struct plain_process *process, size_t thread, const uint64_t *pages,
			  size_t nr, u64 instructions);
void plain_process_end_thread(struct plain_process *process, size_t thread);
/* Empties every thread's TLBs. The caller then takes the mapping away. */
void plain_process_exec(struct plain_process *process);
/* As plain_result(), summed over the threads. */
u64 plain_process_result(struct plain_process *process, struct ktlb_scheme_figures *result);
void plain_process_free(struct plain_process *process);

/* random.c: inputs for the tests and the benchmarks. */
u64 random_below(u64 *seed, u64 limit);
/* Small TLBs of odd shapes, with short intervals. */
struct ktlb_config random_config(u64 *seed);
/* Appends extents in @range, with holes, every leaf size, and frames that cluster and repeat. */
void random_mapping(u64 *seed, struct ktlb_range range, struct ktlb_mapping *mapping);
/* Puts @part in place of what @mapping has in @range. */
void splice_mapping(struct ktlb_mapping *mapping, struct ktlb_range range,
		    const struct ktlb_mapping *part);

#endif
