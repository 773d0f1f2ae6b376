/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A short pause has no time to run the copy. It reads only the pages that the thread is likely
 * to change next, and the copy reads the rest late, while the thread runs on.
 */
#ifndef KTLB_COPY_SNAPSHOT_H
#define KTLB_COPY_SNAPSHOT_H

#include "util/util.h"

/* Fetches the top of the stack, and what @thread's last bursts wrote. */
void snapshot_take(u32 thread);
/* Notes what this burst wrote. */
void snapshot_learn(u32 thread);

#endif
