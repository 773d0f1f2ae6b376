/* SPDX-License-Identifier: GPL-2.0 */
/* Where the accesses fall: the pages that were used lately, and the functions behind the samples.
 */
#ifndef KTLB_TOP_HOTSPOTS_H
#define KTLB_TOP_HOTSPOTS_H

#include "util/util.h"

#define RECENT_PAGES 8192

/* A ring. Zeroed, it is empty. */
struct recent_pages {
	u64 seen;
	u64 pages[RECENT_PAGES];
	pid_t pids[RECENT_PAGES];
};

void recent_pages_add(struct recent_pages *recent, const struct ktlb_stream_event *accesses);

struct function {
	const char *name;
	u64 samples, missed; /* those of its samples that missed in base */
};

/* The counts of each function, by name. Zeroed, it is empty. */
struct hotspots {
	void *tree; /* of tsearch() */
	struct function **all;
	size_t nr, capacity;
	u64 samples, missed;
	bool unsorted;
};

/* A copy of the functions that miss most, and the sums over all. */
struct ranking {
	struct function *at;
	size_t nr;
	u64 samples, missed;
};

/*
 * Counts a sample, or with @missed the miss of one that is counted, in the table of all processes
 * and in that of its own. The first keeps the name for both. Returns 0 or -ENOMEM.
 */
int hotspots_count(struct hotspots *all, struct hotspots *own, const char *name, bool missed,
		   u32 times);
/* The caller frees ranking->at. The names last as long as the table of all processes. */
int hotspots_rank(struct hotspots *hotspots, size_t most, struct ranking *ranking);
void hotspots_zero(struct hotspots *hotspots);
void hotspots_destroy(struct hotspots *hotspots);

#endif
