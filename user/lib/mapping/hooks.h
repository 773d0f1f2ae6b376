/* SPDX-License-Identifier: GPL-2.0 */
/* The user-space side of the programs in bpf/. One set of them serves any number of processes. */
#ifndef KTLB_MAPPING_HOOKS_H
#define KTLB_MAPPING_HOOKS_H

#include "bpf/hooks.h"
#include "mapping/process.h"

#define HOOKS_MAX_PROGRAMS 48
#define HOOKS_MAX_KINDS 24

/* A kind of change, and the ways to hook it. A way is names of programs, with spaces between. */
struct hook_kind {
	const char *name;
	unsigned int causes;  /* a mask of those that it counts */
	const char *ways[3];  /* best first; the hook is missing if none attaches */
	const char *stand_in; /* a way that sees less or costs more, for a missing hook; or NULL */
	const char *feature;  /* a struct that the kernel has only if it can make such changes */
	bool required;
};

/* hooks_table.c. The list ends in a kind with no name. */
extern const struct hook_kind hook_kinds[];
/* For when per-thread perf events cannot be had. */
extern const struct hook_kind hook_all_faults;

/* One process, as the hooks know it. Zeroed, it is not a member. */
struct hooked {
	u32 slot;
	u64 mm;	    /* the kernel's address of its mm_struct */
	bool bound; /* its changes are reported; false while another member has the same mm */
	u64 lost, unlocated, migrations_before, skips_before, own_skips;

	/* fault_events.c */
	int *events;
	size_t nr_events, capacity;
	u64 faults_before, threads_before, shortfall;
	unsigned int reopenings;
	bool threads_checked, falls_short;
};

/* Is told of each range that a hook reports. @hooked is NULL if it could be in any process. */
typedef void hook_report_fn(void *context, struct hooked *hooked, struct ktlb_range range,
			    bool early);

struct hooks {
	const char *tier; /* "fexit" or "tracepoint" */
	const char *attach_points[KTLB_NR_CAUSES];
	const char *missing[HOOKS_MAX_KINDS + 1]; /* ends in NULL */
	u64 skips;				  /* of programs, as last counted */

	struct hooks_bpf *skeleton;
	struct hook_shared *shared;
	struct ring_buffer *ring;
	struct {
		struct bpf_program *program;
		struct bpf_link *link;
	} attached[HOOKS_MAX_PROGRAMS];
	size_t nr_attached;
	hook_report_fn *report;
	void *context;

	struct hooked *members[HOOK_LAST_SLOT + 1];
	u32 last_slot;
	u64 last_epoch;
	size_t nr_fault_events;
};

/* hooks.c */

/* Attaches the best programs that this kernel takes. */
struct hooks *hooks_open(unsigned int ring_bytes, hook_report_fn *report, void *context,
			 struct ktlb_error *error);
/* Hooks the faults of every process, in place of per-thread events. Returns 0 or -errno. */
int hooks_take_all_faults(struct hooks *hooks);
/* The descriptor of the program for per-thread events. */
int hooks_fault_program(const struct hooks *hooks);
/* Fills in shared->found. Returns 0 or -errno. */
int hooks_find_process(struct hooks *hooks, pid_t pid);
/* Passes on the reports so far. Returns true if the kernel has skipped a program meanwhile. */
bool hooks_drain(struct hooks *hooks);
void hooks_close(struct hooks *hooks);

/* hooked.c */

/*
 * Makes @process a member, or binds a member to its present address space. Changes made before
 * this are not reported, so scan afterwards. Returns 0 or -errno.
 */
int hooked_bind(struct hooks *hooks, struct hooked *hooked, const struct ktlb_process *process);
void hooked_remove(struct hooks *hooks, struct hooked *hooked);
/* Call this before walking what was reported: until then, the hooks leave out repeats. */
void hooked_rearm(struct hooks *hooks, u32 slot);
/* Copies the counts to @state. Returns true if some change was lost or had no address. */
bool hooked_poll(struct hooks *hooks, struct hooked *hooked, struct ktlb_watch_state *state);

/* fault_events.c */

/* Gives each thread of @process the perf events that report its faults. Returns 0 or -errno. */
int fault_events_open(struct hooks *hooks, struct hooked *hooked,
		      const struct ktlb_process *process);
/* Call this about once a second. Returns true if some faults may have gone unreported. */
bool fault_events_check(struct hooks *hooks, struct hooked *hooked,
			const struct ktlb_process *process);
void fault_events_close(struct hooks *hooks, struct hooked *hooked);

#endif
