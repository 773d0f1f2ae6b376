/* SPDX-License-Identifier: GPL-2.0 */
/* Streams that sample live processes, and the names of the functions that they hit. */
#ifndef KTLB_API_SAMPLE_H
#define KTLB_API_SAMPLE_H

/*
 * After each pause of this length, a sampled stream gives an event of accesses for each thread
 * that has samples or for each burst, or else one empty event.
 */
#define KTLB_SAMPLE_TICK_MS 100

/* The name of sampler @index, or NULL past the last. */
const char *ktlb_sampler_name(size_t index);

struct ktlb_live_options {
	size_t size;
	const struct ktlb_watch_options *watch; /* NULL for the defaults */
	const char *sampler;			/* NULL for the best that opens */
	unsigned int rate_hz;			/* a thread; 0 for the default */
	bool merge_threads; /* one event of accesses for each process, with a tid of 0 */

	/*
	 * The sampler "burst" pauses one thread at a time. It is used if it is named, or if none
	 * is named and may_pause is set.
	 */
	bool may_pause;
	unsigned int max_pause_us; /* 0 for 10 ms */
	double overhead_percent;   /* the most time that all pauses together take; 0 for 2 */
};

/*
 * Samples a group of live processes as its members come and go, until it is empty for good.
 * If it cannot sample them, their mappings still come and the notice says why.
 * ktlb_stream_watch(), ktlb_stream_process() and the info's pid are those of the first process
 * that @targets names; a cgroup alone has none.
 */
struct ktlb_stream *ktlb_stream_open_live(const struct ktlb_group_options *targets,
					  const struct ktlb_live_options *options,
					  struct ktlb_error *error);
/*
 * These two belong to the stream, and are NULL unless it is live. A member has a watch from its
 * KTLB_EVENT_START until the read that follows its KTLB_EVENT_EXIT.
 */
struct ktlb_watcher *ktlb_stream_watcher(struct ktlb_stream *stream);
struct ktlb_watch *ktlb_stream_watch_of(struct ktlb_stream *stream, pid_t pid);

/*
 * How many times a burst counts. Bursts are taken evenly in time, but their lengths depend on the
 * speed of the copy, so each is scaled to stand for about the same time of its thread.
 */
uint32_t ktlb_burst_weight(const struct ktlb_stream_event *burst);

/* What the sampler "burst" has cost its targets. Belongs to the stream. */
struct ktlb_pauses {
	unsigned int max_pause_us; /* the limits in force */
	double overhead_percent;
	bool short_way; /* the pauses are too short for the copy to run in them */
	uint64_t nr, paused_ns, longest_ns;
	uint64_t elapsed_ns;	  /* since the sampler opened */
	uint64_t nr_without_rule; /* bursts that ended at an instruction that the copy cannot run */
};

/* NULL unless the stream is live and takes bursts. */
const struct ktlb_pauses *ktlb_stream_pauses(struct ktlb_stream *stream);

struct ktlb_symbols;

/* Holds one descriptor. Processes that map the same file share its table of functions. */
struct ktlb_symbols *ktlb_symbols_open(pid_t pid);
/*
 * The function at @ip, demangled; else its file in brackets; else "[unknown]". Generated code is
 * named from /tmp/perf-PID.map. The text lasts until the close.
 */
const char *ktlb_symbols_name(struct ktlb_symbols *symbols, uint64_t ip);
void ktlb_symbols_close(struct ktlb_symbols *symbols);

#endif
