/* SPDX-License-Identifier: GPL-2.0 */
/* The sampler that takes bursts. Documentation/samplers.md says how it works. */
#ifndef KTLB_SAMPLE_BURSTS_H
#define KTLB_SAMPLE_BURSTS_H

#include "sample/sampler.h"

#define BURST_SAMPLER "burst"

struct bursts;

/* Keeps counts and notices in @info. */
struct bursts *bursts_open(const struct ktlb_live_options *options, struct ktlb_stream_info *info,
			   struct ktlb_error *error);
void bursts_close(struct bursts *bursts);
/* Fails if @process cannot be paused, but not if it has exited. It does not pause it. */
int bursts_check(struct bursts *bursts, const struct ktlb_process *process,
		 struct ktlb_error *error);

/*
 * Takes the bursts that there is time for, from threads that @timer has just found running, and
 * drops those of the last call. Returns 0 or -ENOMEM.
 */
int bursts_take(struct bursts *bursts, const struct sampler *timer);
/* Gives process @pid's next burst, if it has one. It lasts until the next bursts_take(). */
bool bursts_next(struct bursts *bursts, pid_t pid, struct ktlb_stream_event *event);
const struct ktlb_pauses *bursts_pauses(struct bursts *bursts);

#endif
