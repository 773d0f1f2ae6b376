/* SPDX-License-Identifier: GPL-2.0 */
/* A process in a replay: its address space, its cores, its K, and its counters. */
#ifndef KTLB_REPLAY_PROCESS_H
#define KTLB_REPLAY_PROCESS_H

#include "replay/pipeline.h"
#include "util/id_tree.h"

/* What a process knows of one L2, over all its cores. */
struct tally {
	struct l2_counters retired; /* counted by cores that are gone */
	u32 k_mask;
	u64 next_choice; /* of K, in instructions; 0 is now */

	/* The history of K, in L1 misses. */
	u64 k_changes, k_since, longest;
	u32 k_longest;

	u64 coverage_sum; /* over the process's coverage_samples */
	u32 peak_k_mask;
	u64 peak_coverage, peak_needed;
};

/* What the processes of one replay share. */
struct machine {
	struct plan plan;
	struct pipeline pipeline;
	size_t core_bytes;
	struct l2_counters *kept; /* room for those of one core */
	size_t kept_capacity;
};

struct replay_process {
	pid_t pid; /* first, as the key of the replay's tree */
	struct machine *machine;
	struct space *space;
	bool owns_space;
	unsigned int fold; /* log2 of its own pages in one of the replay's */
	u64 version;	   /* of the space, at the last access */

	LIST_HEAD(, core) cores;
	struct id_tree cores_by_tid;
	struct core *idle_core; /* of the last thread, which has exited; kept for its coverage */

	u64 accesses, instructions, unmapped_accesses;
	u64 accesses_at_reset;
	u64 counted_from; /* the instructions at the last reset */
	u64 next_coverage, coverage_samples;

	struct peak peak;
	u64 peak_huge_pages;
	struct row **rows; /* its figures in each variant, which outlive it */
	struct tally tallies[];
};

/* The functions that give an int give 0 or -ENOMEM, unless they take an error. */

/* With @owns_space, it frees @space in the end, and at once if it returns NULL. */
struct replay_process *replay_process_new(struct machine *machine, struct space *space,
					  bool owns_space);
void replay_process_free(struct replay_process *process);

/* Brings K and the peak up to date with the mapping. Call it before each run of accesses. */
int replay_process_settle(struct replay_process *process);
/* The core for thread @tid, up to date with the mapping. It is made if there is none. */
struct core *replay_process_core(struct replay_process *process, pid_t tid,
				 struct ktlb_error *error);
/* Replays @accesses on @core, and counts and reports them. */
void replay_process_run(struct replay_process *process, struct core *core,
			const struct ktlb_stream_event *accesses);
/* Replays @accesses without counting them. Returns how many missed in base. */
u64 replay_process_warm(struct replay_process *process, struct core *core,
			const struct ktlb_stream_event *accesses, bool report);
/* Call it after the accesses that came with them. */
int replay_process_add_instructions(struct replay_process *process, u64 instructions);
void replay_process_end_thread(struct replay_process *process, pid_t tid);
int replay_process_exec(struct replay_process *process);
void replay_process_reset_counters(struct replay_process *process);

/* Finishes its accesses and settles it, with all its cores, so that the calls below can be made. */
int replay_process_finish(struct replay_process *process);
struct l2_counters replay_process_counters(const struct replay_process *process, size_t l2);
u64 replay_process_coverage(const struct replay_process *process, size_t l2);

#endif
