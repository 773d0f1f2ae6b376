/* SPDX-License-Identifier: GPL-2.0 */
/* A replay: replay.c hands each event to its process, and figures.c adds the processes up. */
#ifndef KTLB_REPLAY_REPLAY_H
#define KTLB_REPLAY_REPLAY_H

#include "replay/row.h"

struct ktlb_replay {
	struct machine machine;
	const struct ktlb_paging *paging; /* of its first process */
	struct space *common; /* every process's, if the mapping is synthetic or was given */

	struct row **rows; /* of every process, live or not, in the order of their starts */
	size_t nr_rows, rows_capacity, nr_started;
	struct id_tree live_by_pid;
	size_t nr_live;
	u64 sample_misses;
	size_t index_bytes; /* that the page indexes have gained since they were last emptied */

	/* What outlives the processes. */
	struct row *worst_exited;
	struct ktlb_survey *exited_survey; /* of that one's last mapping */
	struct row *others;		   /* those that are no longer listed one by one */
	u64 most_mapped, most_distinct;	   /* just before an exit */

	/* What the last figures point to. */
	struct row *total;
	const struct ktlb_figures **listed;
	size_t listed_capacity;
	struct ktlb_survey *survey;
	size_t surveyed_number;
	u64 surveyed_version;
	u64 distinct_stamp, distinct_pages;

	struct compat_result *compat;
};

#define for_each_row(row, replay)                          \
	for (struct row **row##_at = (replay)->rows, *row; \
	     row##_at != (replay)->rows + (replay)->nr_rows && ((row) = *row##_at); row##_at++)

/* Makes a process and its row, which the replay does not list. NULL is no memory. */
struct replay_process *replay_make_process(struct ktlb_replay *replay);

/* figures.c: takes the last figures of @process, which is about to be freed. 0 or -ENOMEM. */
int replay_keep_figures(struct ktlb_replay *replay, struct replay_process *process);

/* samples.c: returns how many of the samples missed in base, or -ENOMEM. */
ssize_t replay_samples(struct replay_process *process, struct core *core,
		       const struct ktlb_stream_event *event);

#endif
