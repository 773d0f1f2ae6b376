// SPDX-License-Identifier: GPL-2.0
/* The translator is written for x86-64. Here the sampler never opens, so nothing else is called. */
#include "sample/bursts.h"

struct bursts *bursts_open(const struct ktlb_live_options *options, struct ktlb_stream_info *info,
			   struct ktlb_error *error)
{
	ktlb_error_set(error, ENOTSUP,
		       "bursts are for x86-64 only: use 'ktlb run' for exact figures");
	return NULL;
}

void bursts_close(struct bursts *bursts)
{
}

int bursts_check(struct bursts *bursts, const struct ktlb_process *process,
		 struct ktlb_error *error)
{
	return -ENOTSUP;
}

int bursts_take(struct bursts *bursts, const struct sampler *timer)
{
	return 0;
}

bool bursts_next(struct bursts *bursts, pid_t pid, struct ktlb_stream_event *event)
{
	return false;
}

const struct ktlb_pauses *bursts_pauses(struct bursts *bursts)
{
	return NULL;
}
