/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The engine runs a paused thread's next instructions on a private copy of its memory. It copies
 * each basic block, and changes only what must change: see rules.h.
 */
#ifndef KTLB_COPY_ENGINE_H
#define KTLB_COPY_ENGINE_H

#include "copy/channel.h"

/* The register state that the engine keeps, as an XSAVE mask; 0 if the CPU lacks XSAVE. */
u32 engine_xsave_mask(void);
/* Does all that needs a system call. Returns 0 or an errno. */
int engine_init(struct channel *shared);
/* Carries out the channel's orders, and leaves the results there. */
void engine_run_segment(void);

#endif
