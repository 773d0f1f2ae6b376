/* SPDX-License-Identifier: GPL-2.0 */
/* The machine that a replay models. */
#ifndef KTLB_API_CONFIG_H
#define KTLB_API_CONFIG_H

struct ktlb_geometry {
	unsigned int entries, ways;
};

struct ktlb_config {
	struct ktlb_geometry l1, l1_huge, l2;
	struct ktlb_geometry cluster_regular, cluster; /* zeroed: scaled from l2 */
	unsigned int ranges;
	unsigned int regular_cycles, coalesced_cycles, probe_cycles, miss_cycles;
	bool parallel_walk, full_shootdown;
	uint64_t k_interval, anchor_interval; /* instructions */
	struct ktlb_knobs knobs;
	struct ktlb_synth synth; /* if set, mapping events are ignored */
	unsigned int threads;	 /* 0 for one a CPU */
	bool portable;		 /* use no vector instructions */
	bool raw_samples; /* replay samples, which are events with ips, as if they were a trace */
	unsigned int hardware_block; /* the N of the preset CPU's own block:N, or 0 */
	unsigned int unused;	     /* padding in release 1.0, so it may hold anything */
	bool tlb_per_thread;	     /* else the threads of a process share its TLBs */
	bool radix_walk;	 /* count the entries that a walk reads, in place of miss_cycles */
	uint16_t walk_caches[3]; /* their entries, from the top level down; 0 for no cache */
	uint16_t reference_cycles; /* for each entry that a radix walk reads */
	/*
	 * log2 of the base page size; 0 for that of the stream. A stream of smaller pages is taken
	 * in pages of this size, so it needs a synthetic mapping or one that is given to the
	 * replay.
	 */
	uint8_t page_shift;
	uint64_t reserved[6]; /* later releases take their fields from here */
};

#define KTLB_DEFAULT_SCHEMES \
	"base,thp,rmm,colt,cluster,anchor-static,anchor-dynamic,kalign2,kalign3,kalign4,kfit"

/* What the commands compare unless they are told otherwise. It grows from release to release. */
const char *ktlb_usual_schemes(void);
/* How scheme @index is written, and in @meaning what it is, in a line. NULL past the last. */
const char *ktlb_scheme_usage(size_t index, const char **meaning);

/* ktlb_synth_read() for any base pages. Its chunks have the same numbers of pages with each. */
int ktlb_synth_read_paged(struct ktlb_synth synth, const struct ktlb_paging *paging,
			  struct ktlb_range range, struct ktlb_mapping *mapping);

/* The paper's machine. */
void ktlb_config_init(struct ktlb_config *config);
int ktlb_config_set_cpu(struct ktlb_config *config, const char *name, struct ktlb_error *error);
/* Checks the geometry and a comma-separated list of schemes. */
int ktlb_config_check(const struct ktlb_config *config, const char *schemes,
		      struct ktlb_error *error);

#endif
