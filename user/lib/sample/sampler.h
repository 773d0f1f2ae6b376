/* SPDX-License-Identifier: GPL-2.0 */
/* Sampled data addresses of a live process. It is never stopped. */
#ifndef KTLB_SAMPLE_SAMPLER_H
#define KTLB_SAMPLE_SAMPLER_H

#include "stream/stream.h"

struct sampler;

/* With no @name, takes the best kind that opens. Sets info->sampler and counts in @info. */
struct sampler *sampler_open(pid_t pid, const char *name, unsigned int rate_hz,
			     struct ktlb_stream_info *info, struct ktlb_error *error);
/* Gives the samples since the last call. */
void sampler_read(struct sampler *sampler, struct ktlb_stream_event *event);
void sampler_close(struct sampler *sampler);

#endif
