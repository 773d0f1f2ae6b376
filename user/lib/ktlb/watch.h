/* SPDX-License-Identifier: GPL-2.0 */
/* Watching: a copy of a process's mapping that stays current. */
#ifndef KTLB_API_WATCH_H
#define KTLB_API_WATCH_H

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

#endif
