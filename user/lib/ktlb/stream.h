/* SPDX-License-Identifier: GPL-2.0 */
/* A stream is the accesses and mapping changes of some processes, in order. */
#ifndef KTLB_API_STREAM_H
#define KTLB_API_STREAM_H

enum ktlb_event_type {
	KTLB_EVENT_ACCESSES,
	KTLB_EVENT_MAPPING,
	/* A process joins the stream, with nothing mapped. A PID that has exited may join again. */
	KTLB_EVENT_START,
	/* The process runs a new program: its mapping and its TLBs are empty again. */
	KTLB_EVENT_EXEC,
	/* The process has ended, or has left the set that is followed. */
	KTLB_EVENT_EXIT,
	/* One thread has ended, so its ID may be used again. */
	KTLB_EVENT_THREAD_EXIT,
	/* All of the process's VMAs, in place of those that it had. */
	KTLB_EVENT_VMAS,
	/* Later releases may add types: skip those that you do not know. */
};

#define KTLB_MAX_BURST (1 << 20)

/*
 * One event. A stream's events belong to it, and last until the next call on the stream.
 * To make one of your own, use KTLB_SIZED().
 */
struct ktlb_stream_event {
	size_t size;
	enum ktlb_event_type type;
	pid_t pid, tid;	  /* 0 where the source does not say */
	uint64_t time_ns; /* since the stream began; 0 where the source does not say */
	size_t nr;	  /* of pages, extents or VMAs; may be 0 */

	/* KTLB_EVENT_ACCESSES, all by one thread */
	const uint64_t *pages;	 /* virtual page numbers */
	const uint32_t *weights; /* NULL, or the accesses that each stands for; the rest hit L1 */
	const uint64_t *ips;	 /* NULL, or the instruction behind each sample */
	bool timed;		 /* the samples were taken by a timer, not by counting accesses */
	uint64_t instructions;	 /* executed along with these accesses; 0 if unknown */

	/* KTLB_EVENT_MAPPING */
	struct ktlb_range range; /* now holds these extents and nothing else */
	const struct ktlb_extent *extents;

	/* KTLB_EVENT_START and KTLB_EVENT_EXEC */
	const char *name;	 /* of the process; NULL if unknown */
	pid_t parent;		 /* 0 if unknown */
	unsigned int page_shift; /* log2 of its base page size; 0 for 4 KiB */

	/* KTLB_EVENT_VMAS */
	const struct ktlb_vma *vmas;

	/*
	 * KTLB_EVENT_ACCESSES again. A burst is one run of consecutive accesses, caught in a live
	 * thread, and has at most KTLB_MAX_BURST of them. The first nr_warming only warm the TLBs,
	 * and their instructions are not among the event's.
	 */
	bool burst;
	size_t nr_warming;
};

struct ktlb_stream;

/* Belongs to the stream. */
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

	bool has_threads; /* its events say which thread made each access */
	bool filtered;	  /* a cache took out the accesses that it hit before they were saved */
	/*
	 * The settings of the source that shaped the stream, such as "skip=1000 thp=on": KEY=VALUE,
	 * with spaces between. A recording keeps them. Empty if all were at their defaults.
	 */
	char settings[256];
	/* Where and when the program ran, in Unix seconds. Empty and 0 if unknown, as in a trace.
	 */
	char host[65];
	uint64_t started;
};

/* Returns 1 with an event or 0 at the end. A live stream gives one at least every 0.2 s. */
int ktlb_stream_read(struct ktlb_stream *stream, const struct ktlb_stream_event **event,
		     struct ktlb_error *error);
const struct ktlb_stream_info *ktlb_stream_info(const struct ktlb_stream *stream);
/* Makes a live stream end soon, and sends @signal to a traced command. Async-signal-safe. */
void ktlb_stream_stop(struct ktlb_stream *stream, int signal);
/* NULL unless the stream has them. */
struct ktlb_watch *ktlb_stream_watch(struct ktlb_stream *stream);
struct ktlb_process *ktlb_stream_process(struct ktlb_stream *stream);
void ktlb_stream_close(struct ktlb_stream *stream);

#endif
