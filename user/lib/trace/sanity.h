/* SPDX-License-Identifier: GPL-2.0 */
/* Noticing a trace that no program can have made, as when the wrong column was read. */
#ifndef KTLB_TRACE_SANITY_H
#define KTLB_TRACE_SANITY_H

#include "stream/stream.h"

#define SANITY_FEW_PAGES 2

struct sanity {
	u64 accesses;
	unsigned int nr_pages; /* distinct ones, counted until there are more than a few */
	u64 pages[SANITY_FEW_PAGES + 1];
	u64 examined, low, wild; /* see sanity.c */
};

void sanity_add(struct sanity *sanity, const uint64_t *pages, size_t nr);
/* Adds a notice to @info if the accesses cannot be right. */
void sanity_report(const struct sanity *sanity, struct ktlb_stream_info *info);

#endif
