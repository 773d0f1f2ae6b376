/* SPDX-License-Identifier: GPL-2.0 */
/* How far a burst has got, and the ending of a segment. */
#ifndef KTLB_COPY_PROGRESS_H
#define KTLB_COPY_PROGRESS_H

#include "copy/engine/runtime.h"

/* Empties the log, and zeroes the counts. */
void progress_reset(void);
/* Counts accesses that their block could not count in advance. */
void count_accesses(u64 nr);
/* Adds a mark to the channel, and returns the instructions so far. */
u64 progress_mark(void);
/* Leaves the translated code, wherever it is. */
_Noreturn void end_segment(enum segment_end end);

#endif
