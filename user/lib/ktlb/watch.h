/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Watching. A watch keeps a copy of one process's mapping, its shadow, current. A watcher holds
 * the watches of many processes, which share one set of eBPF hooks and one budget of CPU time.
 */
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
	unsigned int refresh_ms; /* between audits, or rescans without hooks; 0 for the default */
};

/* Belongs to the library. */
struct ktlb_watch_state {
	struct ktlb_status shadow;
	const char *hooks; /* "fexit", "tracepoint", or NULL */
	const char *no_hooks_reason;
	const char *attach_points[KTLB_NR_CAUSES]; /* NULL where the kernel offers none */
	uint64_t events[KTLB_NR_CAUSES], lost_events;

	const char *const *missing_hooks; /* those that this kernel lacks; ends in NULL */
	uint64_t skipped_hooks;		  /* times that the kernel did not run a hook */
	uint64_t audit_ms; /* that the last pass of the audit took; 0 until one has ended */
	uint64_t lag_ms;   /* that the oldest reported change has waited for CPU time */
	bool exited;
};

/* Watches one process, with hooks of its own. */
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
/* A member of a watcher leaves it, and its changes that were not taken are dropped. */
void ktlb_watch_close(struct ktlb_watch *watch);

struct ktlb_watcher;

/* The most members that a watcher can have at one time. */
#define KTLB_MAX_WATCHES 4096

struct ktlb_watcher_options {
	size_t size;
	const struct ktlb_watch_options *watch; /* NULL for the defaults */
};

/* Later releases may add types: skip those that you do not know. */
enum ktlb_change_type {
	KTLB_CHANGE_MAPPING, /* the range holds these extents and nothing else */
	KTLB_CHANGE_EXEC,    /* the mapping is empty again; the new one follows */
	KTLB_CHANGE_EXIT,    /* the member's last change; close its watch when you are done */
};

/* Belongs to the watcher, and lasts until the next call on it or on a member. */
struct ktlb_change {
	enum ktlb_change_type type;
	struct ktlb_watch *watch;
	pid_t pid;
	struct ktlb_range range; /* on 2M boundaries, so it may hold pages that did not change */
	const struct ktlb_extent *extents;
	size_t nr;
};

/*
 * Loads the hooks, and starts with no members. Each member takes a few file descriptors, so this
 * raises the caller's soft limit on them to the hard limit.
 */
struct ktlb_watcher *ktlb_watcher_open(const struct ktlb_watcher_options *options,
				       struct ktlb_error *error);
/*
 * Adds a process and reads its mapping, which is its first change. Every ktlb_watch_*() call
 * works on the result. Fails with ESRCH if the process has exited, EEXIST if it is a member, and
 * E2BIG past KTLB_MAX_WATCHES.
 */
struct ktlb_watch *ktlb_watcher_add(struct ktlb_watcher *watcher, pid_t pid,
				    struct ktlb_error *error);
/* The members, those that have exited included, in the order of adding. NULL past the last. */
struct ktlb_watch *ktlb_watcher_member(const struct ktlb_watcher *watcher, size_t index);
/* The member with this PID that has not exited, or NULL. */
struct ktlb_watch *ktlb_watcher_find(const struct ktlb_watcher *watcher, pid_t pid);
/*
 * Updates the members' shadows. Call it about ten times a second. A member's exit is no error.
 * Several busy members take turns, so that all of them cost at most 5% of a CPU. To bring one up
 * to date out of turn, call ktlb_watch_update() on it.
 */
int ktlb_watcher_update(struct ktlb_watcher *watcher, struct ktlb_error *error);
/*
 * Returns 1 with a change, or 0 once the changes taken add up to the shadows. Changes that wait
 * are merged and take no memory, so a caller that has no use for them need not take them.
 */
int ktlb_watcher_next(struct ktlb_watcher *watcher, const struct ktlb_change **change,
		      struct ktlb_error *error);
/*
 * Totals. Sizes are those of the present members, and counts include past members too. K is
 * chosen from the chunks of all. The result lasts until the watcher is closed, and each call
 * brings it up to date.
 */
const struct ktlb_watch_state *ktlb_watcher_state(struct ktlb_watcher *watcher);
/* Closes the members too. */
void ktlb_watcher_close(struct ktlb_watcher *watcher);

#endif
