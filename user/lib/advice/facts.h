/* SPDX-License-Identifier: GPL-2.0 */
/* What this machine's /proc and /sys say about huge pages, beyond what a stream carries. */
#ifndef KTLB_ADVICE_FACTS_H
#define KTLB_ADVICE_FACTS_H

#include "advice/slots.h"

enum thp_mode {
	THP_UNKNOWN,
	THP_ABSENT, /* the kernel was built without it */
	THP_NEVER,
	THP_MADVISE,
	THP_ALWAYS,
};

/* Zeroed, nothing is known. */
struct system_facts {
	enum thp_mode anonymous, shmem;
	/* Faults have had to fall back to small pages, and few huge ones are free. */
	bool fragmented;
};

/* @wanted is the number of huge pages that are to be had. */
struct system_facts facts_of_system(const struct ktlb_paging *paging, u64 wanted);
/* Notes in @owner and its slots how it has asked for huge pages. Does nothing if it has exited. */
void facts_of_process(const struct slots *slots, struct owner *owner);

#endif
