/* SPDX-License-Identifier: GPL-2.0 */
/* The pages whose mapping has changed since a TLB last looked, for one pass over its entries. */
#ifndef KTLB_TLB_INVALIDATION_H
#define KTLB_TLB_INVALIDATION_H

#include "core/dirty.h"
#include "tlb/entry.h"

struct invalidation {
	struct ktlb_range *pages; /* exactly those that differ */
	size_t nr;
	const struct ktlb_dirty *near; /* at least the chunks around them */
};

/* Sorts and joins the ranges. Call it after filling them in, and before the other functions. */
void invalidation_seal(struct invalidation *changed);

bool invalidation_is_near(const struct invalidation *changed, struct ktlb_range span);
bool invalidation_touches(const struct invalidation *changed, struct ktlb_range span);
/* Whether the entry @key covers a page that has changed. */
bool invalidation_drops(const struct invalidation *changed, u64 key);

#endif
