/* SPDX-License-Identifier: GPL-2.0 */
/* A core is one set of TLBs: an L1, and an L2 for each scheme. It serves a process or a thread. */
#ifndef KTLB_REPLAY_CORE_H
#define KTLB_REPLAY_CORE_H

#include "replay/drift.h"
#include "replay/plan.h"
#include "replay/resampler.h"
#include "replay/space.h"
#include "tlb/l1.h"
#include "tlb/l2.h"

struct core {
	pid_t tid; /* first, as the key of its process's tree; 0 if all threads share it */
	const struct plan *plan;
	struct space *space;
	LIST_ENTRY(core) in_space, in_process;
	size_t nr_read;	      /* of the space's log */
	unsigned int batches; /* since its unsettled entries were last looked at */
	size_t bytes;	      /* of its arrays */

	struct resampler *resampler; /* made at its first sample */
	u64 owed_draws;
	struct drift_history *drift_history; /* made at its first burst */

	struct l1 l1;
	struct l2 l2s[];
};

/* Its TLBs are empty, and have no K yet. Returns NULL if there is no memory. */
struct core *core_new(const struct plan *plan, struct space *space);

/* None of the core's misses may be on their way to its L2s during these calls. */

/* Applies the first @nr changes in the space's log. Returns 0 or -ENOMEM. */
int core_read_log(struct core *core, size_t nr);
/* Applies the whole log to every core of @space, and clears it. Returns 0 or -ENOMEM. */
int cores_read_log(struct space *space);
/* Looks again at the entries that their chunks had outgrown, which may have aged out since. */
void core_review(struct core *core);
void core_free(struct core *core);

#endif
