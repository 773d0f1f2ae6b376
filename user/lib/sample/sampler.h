/* SPDX-License-Identifier: GPL-2.0 */
/* Sampled data addresses of live processes, which are never stopped. */
#ifndef KTLB_SAMPLE_SAMPLER_H
#define KTLB_SAMPLE_SAMPLER_H

#include "sample/layout.h"
#include "sample/options.h"
#include "stream/stream.h"

struct sampler;
/* One of a sampler's processes. */
struct sampled;

/* Starts with no processes. Sets info->sampler, and keeps counts and notices in @info. */
struct sampler *sampler_open(const struct sampler_options *options, struct ktlb_stream_info *info,
			     struct ktlb_error *error);
/* Removes the processes too. */
void sampler_close(struct sampler *sampler);

/* @process and @layout must outlast the result. The sampler reads @layout again when it must. */
struct sampled *sampler_add(struct sampler *sampler, struct ktlb_process *process,
			    struct layout *layout, struct ktlb_error *error);
/* After an exec: drops the samples not yet taken, and all that is known of the old program. */
void sampler_restart(struct sampler *sampler, struct sampled *sampled);
void sampler_remove(struct sampler *sampler, struct sampled *sampled);

/* Sleeps for a tick. Short-lived threads are sampled only during this call. */
void sampler_sleep(struct sampler *sampler);
/* Collects the samples since the last call. Returns 0 or -ENOMEM. */
int sampler_read(struct sampler *sampler);
/* Takes the process's next event: of accesses, or a thread's exit. It lasts until the next read. */
bool sampler_next(struct sampler *sampler, struct sampled *sampled,
		  struct ktlb_stream_event *event);

/*
 * The process and thread of one of the last tick's samples, chosen by @random; so a thread's
 * chance is its share of the CPU time in user mode. NULL if nothing ran.
 */
const struct ktlb_process *sampler_pick(const struct sampler *sampler, u64 random, pid_t *tid);
/* Has sampler_next() report the end of thread @tid. Returns 0 or -ENOMEM. */
int sampler_follow_thread(struct sampled *sampled, pid_t tid);

u64 sampler_now_ns(void);

#endif
