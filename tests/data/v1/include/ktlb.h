/* SPDX-License-Identifier: GPL-2.0 */
/*
 * libktlb: the contiguity of a process's memory, and what coalescing TLBs make of it.
 *
 * The library never prints and never exits. A call that can fail takes a struct ktlb_error and
 * returns NULL or a negative errno. Pages are 4 KiB. An object belongs to one thread at a time.
 * Every *_free() and *_close() accepts NULL.
 */
#ifndef KTLB_H
#define KTLB_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

#include "ktlb_uapi.h"

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

#define KTLB_VERSION "1.0.0"
#define KTLB_FORMAT_VERSION 1
#define KTLB_PAGE_SHIFT 12

struct ktlb_error {
	int code;	    /* an errno */
	char message[1024]; /* the cause and the remedy; it may quote bytes from the user */
};

/* ---- The knobs of Algorithm 3. A set K is a mask with bit k set for each member. ---- */

struct ktlb_knobs {
	unsigned int theta_milli, psi;
};

/* The module's knobs if it is loaded, else 0.9 and 4. */
struct ktlb_knobs ktlb_knobs_default(void);
int ktlb_knobs_write(struct ktlb_knobs knobs, struct ktlb_error *error);
int ktlb_knobs_set_theta(struct ktlb_knobs *knobs, const char *text, struct ktlb_error *error);
int ktlb_knobs_set_psi(struct ktlb_knobs *knobs, const char *text, struct ktlb_error *error);
/* The k that Algorithm 3 gives to a chunk of @size pages; 0 for a single page. */
unsigned int ktlb_k_of_size(uint64_t size);

/* ---- Mappings ---- */

/* Sorted extents that do not overlap. Zeroed, it is empty. */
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
const char *ktlb_leaf_name(unsigned int leaf);

struct ktlb_shape {
	uint64_t pages, chunks;
	uint64_t huge_pages;  /* in 2M or 1G leaves */
	uint64_t block_pages; /* in 64K blocks aligned in both VA and PA */
};

/* Measures the part of @mapping that lies in @range. */
struct ktlb_shape ktlb_mapping_shape(const struct ktlb_mapping *mapping, struct ktlb_range range);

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

/* ---- Surveys: the histogram of a mapping, and what each scheme would need for it ---- */

struct ktlb_survey;

struct ktlb_summary {
	uint64_t mapped_pages, chunks;
	const struct ktlb_bin *bins; /* by rising size; owned by the survey */
	size_t nr_bins;
	uint32_t k_mask; /* Algorithm 3's */
};

/* Takes over the extents and leaves @mapping empty, even on failure. */
struct ktlb_survey *ktlb_survey_new(struct ktlb_mapping *mapping, struct ktlb_error *error);
/* A bare histogram. The bins may come in any order, and a size may repeat. */
struct ktlb_survey *ktlb_survey_from_bins(const struct ktlb_bin *bins, size_t nr,
					  struct ktlb_error *error);
/* Reads a mapping or a histogram, in CSV or JSON; "-" is standard input. */
struct ktlb_survey *ktlb_survey_load(const char *path, struct ktlb_error *error);
/* NULL for a bare histogram. */
const struct ktlb_mapping *ktlb_survey_mapping(const struct ktlb_survey *survey);
struct ktlb_summary ktlb_survey_summary(const struct ktlb_survey *survey, struct ktlb_knobs knobs);
/* The entries that @scheme needs to translate every mapped page, and its K. */
int ktlb_survey_needs(const struct ktlb_survey *survey, const char *scheme, struct ktlb_knobs knobs,
		      uint64_t *entries, uint32_t *k_mask, struct ktlb_error *error);
void ktlb_survey_free(struct ktlb_survey *survey);

/* ---- Live processes ---- */

enum ktlb_source {
	KTLB_SOURCE_AUTO,
	KTLB_SOURCE_MODULE,
	KTLB_SOURCE_PAGEMAP
};

#define KTLB_WHOLE_SPACE ((struct ktlb_range){ 0, KTLB_VPN_END })

struct ktlb_process;

struct ktlb_process_info {
	pid_t pid;
	char name[64];
	const char *source; /* "module" or "pagemap" */
	bool leaf_guessed;  /* pagemap could not tell how some huge page is mapped */
};

struct ktlb_vma {
	struct ktlb_range range;
	unsigned int perms;
	uint64_t offset, device, inode;
	const char *name;
};

/* Zeroed, it is empty. */
struct ktlb_vmas {
	struct ktlb_vma *at;
	size_t nr, capacity;
	char *text;
};

struct ktlb_process *ktlb_process_open(pid_t pid, enum ktlb_source source,
				       struct ktlb_error *error);
const struct ktlb_process_info *ktlb_process_info(const struct ktlb_process *process);
/* Appends the extents in @range. Follows an exec; gives -ESRCH once the process has exited. */
int ktlb_process_read(struct ktlb_process *process, struct ktlb_range range,
		      struct ktlb_mapping *mapping, struct ktlb_error *error);
/* Reads the whole mapping and surveys it. */
struct ktlb_survey *ktlb_process_survey(struct ktlb_process *process, struct ktlb_error *error);
int ktlb_process_vmas(struct ktlb_process *process, struct ktlb_vmas *vmas,
		      struct ktlb_error *error);
void ktlb_process_close(struct ktlb_process *process);
void ktlb_vmas_free(struct ktlb_vmas *vmas);

/* ---- Watching: a shadow that stays current ---- */

enum ktlb_cause {
	KTLB_CAUSE_MMAP,
	KTLB_CAUSE_MUNMAP,
	KTLB_CAUSE_MREMAP,
	KTLB_CAUSE_BRK,
	KTLB_CAUSE_MPROTECT,
	KTLB_CAUSE_MADVISE,
	KTLB_CAUSE_FAULT,
	KTLB_CAUSE_MIGRATE,
	KTLB_CAUSE_COLLAPSE,
	KTLB_CAUSE_SPLIT,
	KTLB_CAUSE_RECLAIM,
	KTLB_CAUSE_OTHER,
	KTLB_CAUSE_EXEC,
	KTLB_CAUSE_EXIT,
	KTLB_NR_CAUSES,
};

const char *ktlb_cause_name(enum ktlb_cause cause);

struct ktlb_watch;

#define KTLB_REFRESH_NEVER 0xffffffffU

struct ktlb_watch_options {
	enum ktlb_source source;
	struct ktlb_knobs knobs; /* one that is 0 follows ktlb_knobs_default() */
	bool no_hooks;
	unsigned int ring_bytes; /* of the hooks' buffer; 0 for the default */
	unsigned int refresh_ms; /* between rescans where there are no hooks; 0 for the default */
};

struct ktlb_watch_state {
	struct ktlb_status shadow;
	const char *hooks; /* "fexit", "tracepoint", or NULL */
	const char *no_hooks_reason;
	const char *attach_points[KTLB_NR_CAUSES]; /* NULL where the kernel offers none */
	uint64_t events[KTLB_NR_CAUSES], lost_events;
};

struct ktlb_watch *ktlb_watch_open(pid_t pid, const struct ktlb_watch_options *options,
				   struct ktlb_error *error);
/* Applies the changes so far. Call it about ten times a second. -ESRCH: the process has exited. */
int ktlb_watch_update(struct ktlb_watch *watch, struct ktlb_error *error);
const struct ktlb_watch_state *ktlb_watch_state(const struct ktlb_watch *watch);
struct ktlb_process *ktlb_watch_process(struct ktlb_watch *watch);
/* Replaces the content of @mapping with the shadow. */
int ktlb_watch_mapping(struct ktlb_watch *watch, struct ktlb_mapping *mapping,
		       struct ktlb_error *error);
/* Counts the pages that stay wrong in the shadow while fresh walks find them unchanged. */
int ktlb_watch_verify(struct ktlb_watch *watch, uint64_t *stale_pages, struct ktlb_error *error);
void ktlb_watch_close(struct ktlb_watch *watch);

/* ---- Streams of accesses and mapping changes ---- */

enum ktlb_event_type {
	KTLB_EVENT_ACCESSES,
	KTLB_EVENT_MAPPING
};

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

struct ktlb_stream;

struct ktlb_stream_info {
	const char *format;  /* of a trace; "recording" for one of those */
	const char *sampler; /* "tracer", "task-clock", "pebs", "ibs", "none"; NULL for a trace */
	bool sampled;	     /* so figures from it are estimates */
	bool has_mapping;
	struct ktlb_synth synth; /* what a recording was made for */
	char command[256];
	pid_t pid;
	char notice[1024]; /* something that the user should be told, or empty */
	bool incomplete;   /* the stream ended before its program did; see the notice */
	uint64_t bytes_read, bytes_total; /* the total is 0 if unknown */
	uint64_t samples, samples_with_address, samples_lost;
	int wait_status; /* of a traced command, once the stream has ended */
};

/* Returns 1 with an event or 0 at the end. A live stream gives one at least every 0.2 s. */
int ktlb_stream_next(struct ktlb_stream *stream, struct ktlb_event *event,
		     struct ktlb_error *error);
const struct ktlb_stream_info *ktlb_stream_info(const struct ktlb_stream *stream);
/* Makes a live stream end soon, and sends @signal to a traced command. Async-signal-safe. */
void ktlb_stream_stop(struct ktlb_stream *stream, int signal);
/* NULL unless the stream has them. */
struct ktlb_watch *ktlb_stream_watch(struct ktlb_stream *stream);
struct ktlb_process *ktlb_stream_process(struct ktlb_stream *stream);
void ktlb_stream_close(struct ktlb_stream *stream);

/* Opens a trace or a recording. With a NULL @format, the content decides. */
struct ktlb_stream *ktlb_trace_open(const char *path, const char *format, struct ktlb_error *error);
/* The name of format @index, or NULL past the last. */
const char *ktlb_trace_format(size_t index);

/* A sampled stream gives one event of accesses after each pause of this length. */
#define KTLB_SAMPLE_TICK_MS 100

/* The name of sampler @index, or NULL past the last. */
const char *ktlb_sampler_name(size_t index);

struct ktlb_sample_options {
	struct ktlb_watch_options watch;
	const char *sampler;  /* NULL for the best that opens */
	unsigned int rate_hz; /* a thread; 0 for the default */
};

/* Samples a live process. If it cannot, the mapping still comes and the notice says why. */
struct ktlb_stream *ktlb_sample_open(pid_t pid, const struct ktlb_sample_options *options,
				     struct ktlb_error *error);

enum ktlb_thp {
	KTLB_THP_SYSTEM,
	KTLB_THP_OFF,
	KTLB_THP_ON
};

struct ktlb_config;

struct ktlb_tracer_options {
	enum ktlb_source source;
	bool no_mapping;      /* needs no privilege */
	uint64_t skip, limit; /* instructions; a limit of 0 is none */
	bool finish;	      /* let the command run on past the limit */
	enum ktlb_thp thp;
	const struct ktlb_config *only_for; /* lets the tracer drop more L1 hits; NULL suits any */
	const int *stdio; /* three descriptors for the command; NULL for the caller's */
};

/* Runs a command under the Valgrind tool. */
struct ktlb_stream *ktlb_tracer_open(char *const argv[], const struct ktlb_tracer_options *options,
				     struct ktlb_error *error);

struct ktlb_recorder;

/* Writes to @fd, which stays the caller's. @info is read again by ktlb_recorder_finish(). */
struct ktlb_recorder *ktlb_recorder_open(int fd, const struct ktlb_stream_info *info,
					 struct ktlb_synth synth, struct ktlb_error *error);
int ktlb_recorder_add(struct ktlb_recorder *recorder, const struct ktlb_event *event,
		      struct ktlb_error *error);
/* Marks the recording as whole. */
int ktlb_recorder_finish(struct ktlb_recorder *recorder, struct ktlb_error *error);
void ktlb_recorder_free(struct ktlb_recorder *recorder);

struct ktlb_symbols;

struct ktlb_symbols *ktlb_symbols_open(pid_t pid);
/* The function at @ip, else its file, else "[unknown]". The text lasts until the close. */
const char *ktlb_symbols_name(struct ktlb_symbols *symbols, uint64_t ip);
void ktlb_symbols_close(struct ktlb_symbols *symbols);

/* ---- Replay ---- */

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
	uint64_t reserved[8];
};

#define KTLB_DEFAULT_SCHEMES \
	"base,thp,rmm,colt,cluster,anchor-static,anchor-dynamic,kalign2,kalign3,kalign4,kfit"

/* The paper's machine. */
void ktlb_config_init(struct ktlb_config *config);
int ktlb_config_set_cpu(struct ktlb_config *config, const char *name, struct ktlb_error *error);
/* Checks the geometry and a comma-separated list of schemes. */
int ktlb_config_check(const struct ktlb_config *config, const char *schemes,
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

struct ktlb_replay;

struct ktlb_replay *ktlb_replay_new(const struct ktlb_config *config, const char *schemes,
				    struct ktlb_error *error);
int ktlb_replay_feed(struct ktlb_replay *replay, const struct ktlb_event *event,
		     struct ktlb_error *error);
/* Feeds a whole mapping. */
int ktlb_replay_set_mapping(struct ktlb_replay *replay, const struct ktlb_mapping *mapping,
			    struct ktlb_error *error);
void ktlb_replay_set_knobs(struct ktlb_replay *replay, struct ktlb_knobs knobs);
/* Zeroes the hit and miss counters and leaves the TLBs warm. */
void ktlb_replay_reset_counters(struct ktlb_replay *replay);
/* How many of all the samples fed have themselves missed in base: tells whether the last did. */
uint64_t ktlb_replay_sample_misses(const struct ktlb_replay *replay);
/* The figures so far. They last until the next call of this function. */
const struct ktlb_result *ktlb_replay_result(struct ktlb_replay *replay, struct ktlb_error *error);
void ktlb_replay_free(struct ktlb_replay *replay);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
