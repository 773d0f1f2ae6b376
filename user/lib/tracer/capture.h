/* SPDX-License-Identifier: GPL-2.0 */
/* The mapping of a traced program, kept ahead of the accesses that are replayed over it. */
#ifndef KTLB_TRACER_CAPTURE_H
#define KTLB_TRACER_CAPTURE_H

#include "mapping/page_index.h"
#include "stream/changes.h"
#include "tracer/batch.h"

struct capture {
	struct changes changes;
	struct page_index index;
	struct ktlb_range *owned; /* the rest is Valgrind's */
	size_t nr_owned, owned_capacity;
	struct ktlb_mapping read, kept;

	u64 full_due_ms;    /* 0 until the first capture */
	u64 faults;	    /* as of the last batch */
	u64 resident_pages; /* the most that there were at a full capture before a free */
	u64 largest_free;   /* in pages */
	bool shares_frames; /* with a parent or child, until either writes to them */
	bool was_full;	    /* the last batch brought a full capture */
	bool had_huge_page; /* of writable memory, at any time */
};

/* @capture is zeroed. Returns 0 or -ENOMEM. */
int capture_init(struct capture *capture);
/*
 * Queues in capture->changes what must be replayed before @batch's accesses. Gives -ESRCH if the
 * process has died, and the batch has pages that were never captured.
 */
int capture_batch(struct capture *capture, struct ktlb_process *process, const struct batch *batch,
		  struct ktlb_error *error);
void capture_destroy(struct capture *capture);

#endif
