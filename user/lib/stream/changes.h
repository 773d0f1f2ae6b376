/* SPDX-License-Identifier: GPL-2.0 */
/* Turns repeated readings of a mapping into events for just the parts that differ. */
#ifndef KTLB_STREAM_CHANGES_H
#define KTLB_STREAM_CHANGES_H

#include "core/dirty.h"
#include "mapping/mapping.h"

struct queued_change {
	struct ktlb_range range;
	size_t first, nr; /* its extents */
};

/* Zeroed, it is empty. */
struct changes {
	struct ktlb_shadow shadow; /* the mapping once every queued event is applied */
	struct ktlb_dirty differing;
	struct queued_change *queue;
	size_t nr, taken, capacity;
	struct ktlb_mapping extents;
};

/* Makes @list the content of @range, and queues the difference. Returns 0 or -ENOMEM. */
int changes_replace(struct changes *changes, struct ktlb_range range, struct ktlb_extents list);
/* Takes the oldest event, which lasts until the next call of either function. */
bool changes_next(struct changes *changes, struct ktlb_stream_event *event);
void changes_destroy(struct changes *changes);

#endif
