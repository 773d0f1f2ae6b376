/* SPDX-License-Identifier: GPL-2.0 */
/*
 * An address space in a replay: its mapping, and a log of the pages that have changed.
 *
 * A change is not applied to the TLBs at once. Each core reads the log when it next runs, so a
 * process with hundreds of idle threads does not pay for their TLBs at every change.
 */
#ifndef KTLB_REPLAY_SPACE_H
#define KTLB_REPLAY_SPACE_H

#include <sys/queue.h>

#include "core/dirty.h"
#include "mapping/page_index.h"
#include "replay/peak.h"
#include "tlb/scheme.h"

struct changed_pages {
	struct ktlb_range range;
	bool were_mapped;
};

struct space {
	const struct ktlb_paging *paging;
	struct ktlb_shadow shadow;
	struct census census;
	struct page_index index;
	u64 version; /* grows whenever a page changes */
	bool failed; /* out of memory in the middle of a change */

	LIST_HEAD(, core) cores; /* whose TLBs hold its translations */
	struct changed_pages *log;
	size_t nr_logged, log_capacity;
	size_t nr_settled;	/* of those, the ones that came before the last access */
	struct ktlb_dirty near; /* at least the chunks around the pages in the log */

	struct peak *peak; /* optional: told of every change */
};

/* With a kind of @synth, that is the mapping. @host may be NULL. Returns NULL if there is no
 * memory. */
struct space *space_new(const struct ktlb_paging *paging, struct ktlb_synth synth,
			struct host *host);
void space_free(struct space *space);
/* Makes @list, composed with the host's mapping if there is one, the content of @range. Returns 0
 * or -ENOMEM. */
int space_replace(struct space *space, struct ktlb_range range, struct ktlb_extents list);
/* Every core must have read the whole log. */
void space_clear_log(struct space *space);

/* Has no extents, which only a count of entries needs. */
static inline struct mapping_facts space_facts(const struct space *space, struct ktlb_knobs knobs)
{
	return (struct mapping_facts){ &space->shadow.hist, &space->census, { 0 }, knobs };
}

#endif
