/* SPDX-License-Identifier: GPL-2.0 */
/* Replaying a stream through the TLB schemes. Documentation/model.md defines the figures. */
#ifndef KTLB_API_REPLAY_H
#define KTLB_API_REPLAY_H

/* What one scheme made of the accesses. A ratio over 0 is NaN. */
struct ktlb_scheme_figures {
	const char *name;
	bool has_k;
	uint32_t k_mask;
	uint32_t k_longest; /* the K of the longest stretch of L1 misses */
	uint64_t k_changes;
	uint64_t l1_misses, regular_hits, coalesced_hits, misses, first_probe_hits;
	uint64_t cycles, coverage_pages, entries_needed;
	double relative_misses, predictor_accuracy, mean_coverage_pages;
	double cpi, cpi_regular, cpi_coalesced, cpi_miss;
	double mpki; /* misses per 1,000 instructions */

	/* As they were when most pages were mapped. The three above them are those at the end. */
	uint32_t peak_k_mask;
	uint64_t peak_coverage_pages, peak_entries_needed;

	uint64_t walk_references; /* page-table entries read; 0 unless the walk is radix */
	/* Half the width of a 90% interval, from the spread between bursts. NaN with under three.
	 */
	double relative_misses_error, mpki_error, cpi_error;
	/* What it keeps depends on more misses than a burst has, so drift spoils its estimates. */
	bool learns_slowly;
};

/*
 * The figures of one process, or the totals of all. A total's counters are sums, its ratios come
 * from those sums, and its K and survey are those of the process with the most base misses.
 */
struct ktlb_figures {
	pid_t pid, parent; /* 0 in the totals */
	const char *name;  /* "" if unknown, and in the totals */
	bool exited;	   /* its figures are those of its last moment */
	/*
	 * The processes that these figures add up. Once thousands have exited, those that missed
	 * least are listed together, with a PID of 0.
	 */
	uint64_t nr_summed;

	uint64_t accesses, instructions, unmapped_accesses;
	uint64_t counted_accesses; /* since ktlb_replay_reset_counters() */
	uint64_t base_misses;
	double mpki; /* of base */
	uint64_t mapped_pages, peak_mapped_pages;
	const struct ktlb_paging *paging;
	uint64_t mapping_version; /* of one process: it changes whenever the mapping does */
	const struct ktlb_scheme_figures *const *schemes;
	size_t nr_schemes;

	/* Only in the totals: each process, in the order of their starts. */
	const struct ktlb_figures *const *processes;
	size_t nr_processes;
	/* Only in the totals: a survey of the mapping now, or of 8 GiB of a synthetic one. */
	const struct ktlb_survey *survey;
	/*
	 * Only in the totals: the pages that the live processes map, where a frame that several map
	 * counts once. When all have exited, the most that was seen just before an exit.
	 */
	uint64_t distinct_pages;
	/* Only in the totals of the first variant: those of each variant, itself first. */
	const struct ktlb_figures *const *variants;
	size_t nr_variants;

	uint64_t nr_bursts; /* that the figures rest on, since the counters were reset */
	double mpki_error;
	double huge_share; /* of the mapped pages, when most were mapped */
	double drift;	   /* 0 to 1: how far the working set moved between bursts */
};

/* An access that missed in L2. */
struct ktlb_miss {
	pid_t pid, tid;
	uint64_t page;
	uint64_t ip; /* 0 if the event had none */
};

typedef void ktlb_miss_fn(void *context, const struct ktlb_miss *miss);

struct ktlb_replay;

struct ktlb_replay *ktlb_replay_new(const struct ktlb_config *config, const char *schemes,
				    struct ktlb_error *error);

/* The next two calls must come before any event or mapping is given. */

/*
 * Has the replay simulate another configuration in the same pass, sharing all the work that it
 * can. Gives -EXDEV for one that differs in L1, the mapping, the page size, shootdowns, samples or
 * threads.
 */
int ktlb_replay_add_variant(struct ktlb_replay *replay, const struct ktlb_config *config,
			    const char *schemes, struct ktlb_error *error);

/* The host of a virtual machine: a mapping whose addresses, from @base on, are guest frames. */
struct ktlb_host {
	size_t size;
	const struct ktlb_mapping *mapping; /* it is copied; NULL for a synthetic one */
	struct ktlb_synth synth;
	uint64_t base; /* in bytes */
};

/* Models nested paging. Every mapping is composed with the host's, in surveys too. */
int ktlb_replay_set_host(struct ktlb_replay *replay, const struct ktlb_host *host,
			 struct ktlb_error *error);

/* An event of a process that has not started starts it. */
int ktlb_replay_add(struct ktlb_replay *replay, const struct ktlb_stream_event *event,
		    struct ktlb_error *error);
/* Gives @mapping, in the config's page size or else 4K, to every process, those to come included.
 */
int ktlb_replay_set_mapping(struct ktlb_replay *replay, const struct ktlb_mapping *mapping,
			    struct ktlb_error *error);
void ktlb_replay_set_knobs(struct ktlb_replay *replay, struct ktlb_knobs knobs);
/*
 * Has ktlb_replay_add() call @report for each miss of @scheme, before it returns; NULL stops that.
 * @scheme is "base", or one of the replay's other than anchor-static. Of samples, those that
 * missed themselves are reported, and never the draws that stand in for some of them.
 */
int ktlb_replay_report_misses(struct ktlb_replay *replay, const char *scheme, ktlb_miss_fn *report,
			      void *context, struct ktlb_error *error);
/* Zeroes the hit and miss counters and leaves the TLBs warm. */
void ktlb_replay_reset_counters(struct ktlb_replay *replay);
/* How many of all the samples fed have themselves missed in base: tells whether the last did. */
uint64_t ktlb_replay_sample_misses(const struct ktlb_replay *replay);
/* The totals so far. They last until the next call of this function. */
const struct ktlb_figures *ktlb_replay_figures(struct ktlb_replay *replay,
					       struct ktlb_error *error);
/*
 * The hits, misses, cycles and intervals of the bursts since @since_ns, among the last 1,024: of
 * process @pid, or with 0 of all. The other figures are 0. They last until the next such call.
 */
const struct ktlb_figures *ktlb_replay_recent(struct ktlb_replay *replay, pid_t pid,
					      uint64_t since_ns, struct ktlb_error *error);
/* Surveys the mapping of one of those processes that is still live. The caller frees the survey. */
struct ktlb_survey *ktlb_replay_survey(struct ktlb_replay *replay,
				       const struct ktlb_figures *process,
				       struct ktlb_error *error);
void ktlb_replay_free(struct ktlb_replay *replay);

#endif
