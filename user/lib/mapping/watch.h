/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The inside of watches and watchers. The hooks mark ranges of a watch dirty; a walk of those
 * ranges updates its shadow; and what the walk changed waits there until the caller takes it.
 */
#ifndef KTLB_MAPPING_WATCH_H
#define KTLB_MAPPING_WATCH_H

#include "core/dirty.h"
#include "mapping/hooks.h"

/* How long a change may take to finish after an early hook. */
#define WATCH_EARLY_MS 250
/* Audits, or rescans without hooks, take one part in this many of a CPU. */
#define WATCH_AUDIT_DUTY 160
#define WATCH_MAX_SUSPECTS 32

/* Pages that the audit found changed. A hook may yet report them. */
struct suspect {
	struct ktlb_range range;
	u64 pages, found_ms;
};

struct audit {
	u64 next_vpn;	   /* 0 between passes */
	u64 not_before_ms; /* when the first scan is paid for */
	u64 began_ms, ended_ms;
	u64 passes, missed_pages;
	struct suspect suspects[WATCH_MAX_SUSPECTS];
	size_t nr_suspects;
};

struct ktlb_watch {
	struct ktlb_watcher *watcher;
	struct ktlb_watch_state state;
	struct ktlb_process *process;
	struct hooked hooked;
	int address_space; /* /proc/PID/pagemap, to learn when that is gone; or -1 */
	u64 check_due_ms;

	struct ktlb_dirty dirty, early, older_early;
	u64 early_due_ms;
	bool may_be_stale; /* a hook was skipped, so rescan when there is CPU time */
	u64 waiting_since_ms;

	int device; /* tracks the process in the module; if it is -1, the shadow is here */
	struct ktlb_shadow shadow;
	u64 full_scans, updates;
	struct audit audit;

	/* What ktlb_watcher_next() has yet to give. */
	struct ktlb_dirty unsent;
	u64 sent_generation; /* of the module's shadow */
	bool exec_unsent, exit_unsent;
};

/* CPU time that is earned at a steady rate. Work starts while there is some, and may overdraw it.
 */
struct budget {
	s64 left_ns;
	u64 filled_ms;
};

struct ktlb_watcher {
	struct ktlb_watch_options options;
	struct ktlb_knobs knobs; /* in force */
	bool is_hidden;		 /* made by ktlb_watch_open(), and closed with its one member */
	struct hooks *hooks;
	struct ktlb_error no_hooks;

	struct ktlb_watch **members;
	size_t nr, capacity;
	size_t update_turn, audit_turn, check_turn, change_turn;
	struct budget update_budget, audit_budget;

	struct ktlb_mapping walked, copied; /* scratch, shared by the members */
	struct ktlb_change change;
	struct ktlb_watch_state past, totals; /* of the members that have left; of all */
};

/* watch.c */

struct ktlb_watch *watch_new(struct ktlb_watcher *watcher, pid_t pid, struct ktlb_error *error);
void watch_free(struct ktlb_watch *watch);
/* Takes a range from the hooks. */
void watch_mark(struct ktlb_watch *watch, struct ktlb_range range, bool early);
/* Asks for a walk of everything. */
void watch_mark_all(struct ktlb_watch *watch);
/* Whether the address space has gone, by exit or exec, since watch_poll() last looked. */
bool watch_lost_address_space(const struct ktlb_watch *watch);
/* The three below record an exit, and then return 0. */
/* Notices an exit, an exec and lost events. It is cheap enough for every member at every update. */
int watch_poll(struct ktlb_watch *watch, struct ktlb_error *error);
/* What is done about once a second: the name, the knobs, the perf events. */
int watch_check(struct ktlb_watch *watch, struct ktlb_error *error);
/* Walks the dirty ranges. */
int watch_apply(struct ktlb_watch *watch, struct ktlb_error *error);
bool watch_has_work(const struct ktlb_watch *watch, u64 now_ms);
/* If @err says that the process has exited or is busy with an exec, deals with it and gives 0. */
int watch_absorb(struct ktlb_watch *watch, int err);

/* watch_shadow.c: the shadow, whether it is here or in the module. */

int watch_shadow_open(struct ktlb_watch *watch, struct ktlb_error *error);
/* Walks and empties watch->dirty, chooses K, and fills in state.shadow. */
int watch_shadow_update(struct ktlb_watch *watch, struct ktlb_error *error);
/* As that, but for the walk. */
int watch_shadow_status(struct ktlb_watch *watch, struct ktlb_error *error);
/* Replaces the content of @mapping with that of the shadow in @range. */
int watch_shadow_read(struct ktlb_watch *watch, struct ktlb_range range,
		      struct ktlb_mapping *mapping, struct ktlb_error *error);
/* Adds the shadow's chunks to @hist. Returns 0 or -errno. */
int watch_shadow_histogram(const struct ktlb_watch *watch, struct ktlb_histogram *hist);

/* watch_audit.c */

/* Sets the time of the next pass, after a walk of everything that took @cost_ms. */
void audit_schedule(struct ktlb_watch *watch, u64 cost_ms);
bool audit_is_due(const struct ktlb_watch *watch, u64 now_ms);
/* Checks the next part of the shadow or, for a process without hooks, rescans all of it. */
int audit_step(struct ktlb_watch *watch, struct ktlb_error *error);
/* A hook has reported @range, so what the audit found there was not missed. */
void audit_excuse(struct audit *audit, struct ktlb_range range);
/* Counts as missed what no hook has reported in time. */
void audit_settle(struct audit *audit, u64 now_ms);
/* Records in the state how long the pass that has just ended took. */
void audit_time_pass(struct ktlb_watch *watch);

/* watcher_update.c */

/* Passes a report of the hooks to the members that it concerns. @context is the watcher. */
hook_report_fn watcher_take_report;

/* Applies all that the hooks have reported for @watch, out of turn. -ESRCH: it has exited. */
int watch_catch_up(struct ktlb_watch *watch, struct ktlb_error *error);
/* Frees the scratch mappings if they have grown large. */
void watcher_trim(struct ktlb_watcher *watcher);

/* watcher_totals.c */

/* Fills in the part of @state that describes the hooks. */
void watcher_describe(const struct ktlb_watcher *watcher, struct ktlb_watch_state *state);
/* Keeps the counts of a member that is leaving. */
void watcher_keep_counts(struct ktlb_watcher *watcher, const struct ktlb_watch *watch);

#endif
