/* SPDX-License-Identifier: GPL-2.0 */
/* Takes a burst out of the channel, and believes nothing there that it has not checked. */
#ifndef KTLB_COPY_HARVEST_H
#define KTLB_COPY_HARVEST_H

#include "copy/channel.h"
#include "sample/burst/protocol.h"

/*
 * Sets the reply's counts, and fills @pages and @ips, which have room for MAX_LOGGED. Only the
 * pages of the accesses are kept, since the rest of an address may tell of the target's data.
 * Returns false if the burst makes no sense or is too short to use.
 */
bool harvest(const struct channel *channel, struct burst_reply *reply, u64 *pages, u64 *ips);

#endif
