/* SPDX-License-Identifier: GPL-2.0 */
/* Where the accesses fall: their recent pages, and the functions behind the samples. */
#ifndef KTLB_TOP_HOTSPOTS_H
#define KTLB_TOP_HOTSPOTS_H

#include "common/export.h"

#define RECENT_PAGES 8192

/* Zeroed, it is empty. */
struct hotspots {
	uint64_t recent[RECENT_PAGES];
	u64 seen;
	struct ktlb_symbols *symbols;
	json_t *functions; /* by name */
};

/* Feeds @event to @replay, a sample at a time where it has to learn which ones miss. */
int hotspots_feed(struct hotspots *hotspots, struct ktlb_replay *replay,
		  const struct ktlb_stream_event *event, struct ktlb_error *error);
void hotspots_destroy(struct hotspots *hotspots);

/* Takes over @items, a list or the values of an object, and gives the @most with the largest @key.
 */
json_t *rank_by(json_t *items, const char *key, size_t most);

#endif
