/* SPDX-License-Identifier: GPL-2.0 */
/* Nested paging: a guest's mapping, composed with its host's mapping of guest frames. */
#ifndef KTLB_MAPPING_NESTED_H
#define KTLB_MAPPING_NESTED_H

#include "mapping/synth.h"

struct host {
	struct ktlb_mapping mapping; /* with a synthetic one, the part that was last read */
	struct synth_reader synth;
	u64 first_page; /* the host's virtual page that holds guest frame 0 */
};

/* Replaces the content of @composed with @guest as a TLB sees it. Returns 0 or -ENOMEM. */
int host_compose(struct host *host, struct ktlb_extents guest, struct ktlb_mapping *composed);
void host_free(struct host *host);

#endif
