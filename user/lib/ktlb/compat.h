/* SPDX-License-Identifier: GPL-2.0 */
/* What release 1.0 offered and later calls replace. It keeps working, for one process. */
#ifndef KTLB_API_COMPAT_H
#define KTLB_API_COMPAT_H

/* Its arrays last until the next call on the stream. */
struct ktlb_event {
	enum ktlb_event_type type;
	size_t nr; /* of pages or of extents; may be 0 */

	const uint64_t *pages;	 /* virtual page numbers */
	const uint32_t *weights; /* NULL, or the accesses that each stands for; the rest hit L1 */
	const uint64_t *ips;	 /* NULL, or the instruction behind each sample */
	bool timed;		 /* the samples were taken by a timer, not by counting accesses */
	uint64_t instructions;	 /* executed along with these accesses; 0 if unknown */

	struct ktlb_range range; /* now holds these extents and nothing else */
	const struct ktlb_extent *extents;
};

/* See ktlb_stream_read(). Gives accesses and mappings only, and fails at a second process. */
int ktlb_stream_next(struct ktlb_stream *stream, struct ktlb_event *event,
		     struct ktlb_error *error);

/* See ktlb_stream_open_files(). With a NULL @format, the content decides. */
struct ktlb_stream *ktlb_trace_open(const char *path, const char *format, struct ktlb_error *error);

struct ktlb_sample_options {
	struct ktlb_watch_options watch;
	const char *sampler;  /* NULL for the best that opens */
	unsigned int rate_hz; /* a thread; 0 for the default */
};

/* See ktlb_stream_open_live(). */
struct ktlb_stream *ktlb_sample_open(pid_t pid, const struct ktlb_sample_options *options,
				     struct ktlb_error *error);

struct ktlb_tracer_options {
	enum ktlb_source source;
	bool no_mapping;      /* needs no privilege */
	uint64_t skip, limit; /* instructions; a limit of 0 is none */
	bool finish;	      /* let the command run on past the limit */
	enum ktlb_thp thp;
	const struct ktlb_config *only_for; /* lets the tracer drop more L1 hits; NULL suits any */
	const int *stdio; /* three descriptors for the command; NULL for the caller's */
};

/* See ktlb_stream_open_command(). The command's children are not traced. */
struct ktlb_stream *ktlb_tracer_open(char *const argv[], const struct ktlb_tracer_options *options,
				     struct ktlb_error *error);

/* Writes to @fd, which stays the caller's. @info is read again by ktlb_recorder_finish(). */
struct ktlb_recorder *ktlb_recorder_open(int fd, const struct ktlb_stream_info *info,
					 struct ktlb_synth synth, struct ktlb_error *error);
int ktlb_recorder_add(struct ktlb_recorder *recorder, const struct ktlb_event *event,
		      struct ktlb_error *error);

/* Documentation/model.md defines the counters. A ratio over 0 is NaN. */
struct ktlb_scheme_result {
	const char *name;
	bool has_k;
	uint32_t k_mask;
	uint32_t k_longest; /* the K of the longest stretch of L1 misses */
	uint64_t k_changes;
	uint64_t l1_misses, regular_hits, coalesced_hits, misses, first_probe_hits;
	uint64_t cycles, coverage_pages, entries_needed;
	double relative_misses, predictor_accuracy, mean_coverage_pages;
	double cpi, cpi_regular, cpi_coalesced, cpi_miss;
};

struct ktlb_result {
	uint64_t accesses, instructions, unmapped_accesses;
	uint64_t base_misses;
	const struct ktlb_survey *survey; /* of the mapping now; 8 GiB of a synthetic one */
	const struct ktlb_scheme_result *schemes;
	size_t nr_schemes;
};

/* See ktlb_replay_add(). */
int ktlb_replay_feed(struct ktlb_replay *replay, const struct ktlb_event *event,
		     struct ktlb_error *error);
/* The figures so far. They last until the next call of this function. */
const struct ktlb_result *ktlb_replay_result(struct ktlb_replay *replay, struct ktlb_error *error);

#endif
