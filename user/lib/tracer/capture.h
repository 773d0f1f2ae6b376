/* SPDX-License-Identifier: GPL-2.0 */
/* The mapping of a traced program, kept ahead of the accesses that are replayed over it. */
#ifndef KTLB_TRACER_CAPTURE_H
#define KTLB_TRACER_CAPTURE_H

#include "stream/changes.h"
#include "tracer/ring.h"
#include "mapping/page_index.h"

struct capture {
	struct changes changes;
	struct page_index index;
	struct ktlb_range owned[EPOCH_RANGES]; /* the rest is Valgrind's */
	size_t nr_owned;
	struct ktlb_mapping read, kept;
	u64 full_due_ms;
};

/* @capture is zeroed. Returns 0 or -ENOMEM. */
int capture_init(struct capture *capture);
/* Queues in capture->changes what must be replayed before @epoch's accesses. */
int capture_epoch(struct capture *capture, struct ktlb_process *process, const struct epoch *epoch,
		  struct ktlb_error *error);
void capture_destroy(struct capture *capture);

#endif
