/* SPDX-License-Identifier: GPL-2.0 */
/* The roster has what the dashboard needs of each process and the replay does not keep. */
#ifndef KTLB_TOP_ROSTER_H
#define KTLB_TOP_ROSTER_H

#include "top/frame.h"
#include "util/id_tree.h"

/* The caller fills in the first group and zeroes the rest. */
struct roster {
	struct ktlb_replay *replay;
	struct portrait_options options;
	bool sampled; /* the processes are live ones, whose samples name functions */

	struct entry *entries; /* a list */
	struct id_tree by_pid;
	struct hotspots hotspots;
	struct recent_pages recent;
	u64 time_ns; /* of the last event */
	u32 weight;  /* of each of its samples */
	bool has_bursts;
	bool out_of_memory; /* in the replay's callback */
};

/* Call it once, before the first event. */
int roster_start(struct roster *roster, struct ktlb_error *error);
/* Takes note of @event, and feeds it to the replay. */
int roster_add(struct roster *roster, const struct ktlb_stream_event *event,
	       struct ktlb_error *error);
/* Zeroes the counters, and goes on with @knobs. */
void roster_restart(struct roster *roster, struct ktlb_knobs knobs);
/* A frame with its subjects and recent pages filled in. */
struct frame *roster_frame(struct roster *roster, struct ktlb_error *error);
void roster_destroy(struct roster *roster);

#endif
