/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A suspect is a change that the audit found before the hooks reported it. The report may still be
 * on its way, so the change counts as missed only if none comes. The owner does the locking.
 */
#ifndef KTLB_SUSPECTS_H
#define KTLB_SUSPECTS_H

#include "core/env.h"

#define KTLB_SUSPECT_SLOTS 64

struct ktlb_suspect {
	struct ktlb_range range; /* whole 2M regions, as reports are */
	u64 pages;
	unsigned long found;	 /* jiffies */
	unsigned int nr_reports; /* since then */
};

/* Zeroed, it is empty. */
struct ktlb_suspects {
	u64 missed_pages;
	size_t nr;
	struct ktlb_suspect at[KTLB_SUSPECT_SLOTS];
};

void ktlb_suspects_add(struct ktlb_suspects *suspects, u64 start, u64 end);
void ktlb_suspects_clear(struct ktlb_suspects *suspects, struct ktlb_range reported);
void ktlb_suspects_age(struct ktlb_suspects *suspects);

#endif
