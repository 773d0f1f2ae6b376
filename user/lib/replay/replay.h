/* SPDX-License-Identifier: GPL-2.0 */
/* A replay: setup.c makes it, replay.c hands each event to its process, and figures.c adds up. */
#ifndef KTLB_REPLAY_REPLAY_H
#define KTLB_REPLAY_REPLAY_H

#include "replay/ledger.h"

#define RECENT_BURSTS 1024
#define NESTED_IS_4K \
	"nested paging is modelled for 4K pages only: leave out the host, or use 4K pages"

struct ktlb_replay {
	struct machine machine;
	const struct ktlb_paging *paging; /* the config's, or else that of its first process */
	uint64_t *folded;		  /* the pages of an event, as the replay's larger ones */
	size_t folded_capacity;
	struct space *common; /* every process's, if the mapping is synthetic or was given */

	struct ledger ledgers[MAX_VARIANTS]; /* the rows of the first lead to the live processes */
	struct id_tree live_by_pid;
	size_t nr_live, nr_started;
	u64 sample_misses;
	size_t index_bytes; /* that the page indexes have gained since they were last emptied */

	struct recent_burst {
		struct row *row;
		u64 time_ns;
	} bursts[RECENT_BURSTS]; /* a ring */
	u64 nr_bursts;
	struct row *recent;

	/* What outlives the processes. */
	struct ktlb_survey *exited_survey; /* of the worst one's last mapping */
	u64 most_mapped, most_distinct;	   /* just before an exit */

	/* What the last figures point to. */
	const struct ktlb_figures *variant_totals[MAX_VARIANTS];
	struct ktlb_survey *survey;
	size_t surveyed_number;
	u64 surveyed_version;
	u64 distinct_stamp, distinct_pages;

	struct compat_result *compat;
};

/* Makes a process and its rows, which no ledger lists. NULL is no memory. */
struct replay_process *replay_make_process(struct ktlb_replay *replay);
/* Frees such a process and its rows. NULL is allowed. */
void replay_discard_process(struct replay_process *process);
/* Frees a process that has started. Its rows stay in the ledgers. */
void replay_drop_process(struct ktlb_replay *replay, struct replay_process *process);

/* setup.c: makes the common space anew, if the mapping is synthetic. */
int replay_make_synth_space(struct ktlb_replay *replay, struct ktlb_error *error);

/* figures.c: takes the last figures of @process, which is about to be dropped. 0 or -ENOMEM. */
int replay_keep_figures(struct ktlb_replay *replay, struct replay_process *process);

/* samples.c: returns how many of the samples missed in base, or -ENOMEM. */
ssize_t replay_samples(struct replay_process *process, struct core *core,
		       const struct ktlb_stream_event *event);

/* bursts.c */
int replay_burst(struct ktlb_replay *replay, struct replay_process *process, struct core *core,
		 const struct ktlb_stream_event *burst);
void replay_forget_bursts(struct ktlb_replay *replay);

#endif
