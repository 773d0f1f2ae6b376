/* SPDX-License-Identifier: GPL-2.0 */
/* The VMAs of a traced program, without Valgrind's own. */
#ifndef KTLB_TRACER_LAYOUT_H
#define KTLB_TRACER_LAYOUT_H

#include "tracer/capture.h"

/* Zeroed, it is empty. */
struct layout {
	struct ktlb_vmas read; /* holds the names */
	struct ktlb_vma *vmas;
	size_t nr, capacity;
	u64 digest, due_ms;
	unsigned int early_reads; /* since the last one that was due */
};

/*
 * Reads the VMAs if it is time, once @batch has been captured. Returns 1 if they have changed,
 * 0 or -ENOMEM. @ring says where the heap and the stack are.
 */
int layout_update(struct layout *layout, struct ktlb_process *process,
		  const struct capture *capture, const struct batch *batch,
		  const struct ring *ring);
void layout_destroy(struct layout *layout);

#endif
