/* SPDX-License-Identifier: GPL-2.0 */
/* The child process in which the engine runs the target's code. */
#ifndef KTLB_COPY_SANDBOX_H
#define KTLB_COPY_SANDBOX_H

#include "copy/channel.h"

/*
 * Takes from the calling process its descriptors, its user ID and its capabilities. After that it
 * is killed by any system call but exit_group, and waiting and waking on @channel's turn.
 * Returns 0 or an errno.
 */
int sandbox_enter(struct channel *channel);

#endif
