/* SPDX-License-Identifier: GPL-2.0 */
/* Taking one burst. */
#ifndef KTLB_COPY_BURST_H
#define KTLB_COPY_BURST_H

#include "copy/pauser/child.h"
#include "copy/pauser/tracee.h"

/*
 * Sets the reply's outcome and times. With OUTCOME_DONE, a burst is in the channel, unless the
 * request only asked whether one could be taken. Kills an engine that does not answer.
 */
void burst_take(struct child *child, const struct burst_request *request, int process_dir,
		struct burst_reply *reply);

#endif
