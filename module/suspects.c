// SPDX-License-Identifier: GPL-2.0
#include <linux/jiffies.h>

#include "suspects.h"

/*
 * A report has this long to come. The calls are counted too, because a watcher that is stopped or
 * starved has missed nothing yet, and its next call may have been put together before the change.
 */
#define GRACE_MS 2000
#define GRACE_REPORTS 2

/* Once the slots run out, the last one grows. A report then clears more, so the count errs low. */
void ktlb_suspects_add(struct ktlb_suspects *suspects, u64 start, u64 end)
{
	struct ktlb_suspect new = {
		.range = { ktlb_floor(start, KTLB_REGION_ORDER),
			   ktlb_ceil(end, KTLB_REGION_ORDER) },
		.pages = end - start,
		.found = jiffies,
	};
	const struct ktlb_suspect *last = suspects->nr ? &suspects->at[suspects->nr - 1] : NULL;

	if (last && (suspects->nr == KTLB_SUSPECT_SLOTS ||
		     (!last->nr_reports && ktlb_ranges_overlap(last->range, new.range)))) {
		new.range.start = ktlb_min(new.range.start, last->range.start);
		new.range.end = ktlb_max(new.range.end, last->range.end);
		new.pages += last->pages;
		suspects->nr--;
	}
	suspects->at[suspects->nr++] = new;
}

/* Forgets the suspects that a report accounts for. */
void ktlb_suspects_clear(struct ktlb_suspects *suspects, struct ktlb_range reported)
{
	size_t kept = 0;

	for (size_t i = 0; i < suspects->nr; i++) {
		if (!ktlb_ranges_overlap(suspects->at[i].range, reported))
			suspects->at[kept++] = suspects->at[i];
	}
	suspects->nr = kept;
}

/* Called after each KTLB_IOC_DIRTY. Counts as missed the suspects whose time is up. */
void ktlb_suspects_age(struct ktlb_suspects *suspects)
{
	size_t kept = 0;

	for (size_t i = 0; i < suspects->nr; i++) {
		struct ktlb_suspect *suspect = &suspects->at[i];

		if (++suspect->nr_reports >= GRACE_REPORTS &&
		    time_is_before_jiffies(suspect->found + msecs_to_jiffies(GRACE_MS)))
			suspects->missed_pages += suspect->pages;
		else
			suspects->at[kept++] = *suspect;
	}
	suspects->nr = kept;
}
