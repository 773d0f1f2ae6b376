/* SPDX-License-Identifier: GPL-2.0 */
/*
 * An ordered set of extents: a treap whose nodes are packed arrays.
 *
 * Edits are made on a flat copy of the few nodes around a range, then written back. All but five
 * nodes stay at least 34/41 full, which holds the cost of an extent under 31 bytes.
 */
#ifndef KTLB_CORE_STORE_H
#define KTLB_CORE_STORE_H

#include "extent.h"

struct ktlb_node;

/* Zeroed, it is empty. */
struct ktlb_store {
	struct ktlb_node *root;
	size_t nr_nodes, nr_extents;
	u32 seed;
};

/* The extents of the node that holds the first extent ending after @vpn, from that one on. */
struct ktlb_extents ktlb_store_seek(const struct ktlb_store *store, u64 vpn);
/* The extents that start before @vpn, within the node that holds the last of them. */
struct ktlb_extents ktlb_store_before(const struct ktlb_store *store, u64 vpn);

/*
 * The first unbroken run of regions, from that of @vpn on, in each of which a page is mapped.
 * If there is none, an empty range at KTLB_VPN_END.
 */
struct ktlb_range ktlb_store_regions(const struct ktlb_store *store, u64 vpn);
/* The first region boundary with @pages mapped pages between @vpn and it, or KTLB_VPN_END. */
u64 ktlb_store_skip(const struct ktlb_store *store, u64 vpn, u64 pages);

/* Widens @range so that it cuts no chunk and holds the chunks that touch it. */
void ktlb_store_widen(const struct ktlb_store *store, struct ktlb_range *range);
/* Copies up to @room extents, cut to @range, and returns how many. With no @out, only counts. */
size_t ktlb_store_copy(const struct ktlb_store *store, struct ktlb_range range,
		       struct ktlb_extent *out, size_t room);
/* Puts @new in place of what is in @range, which must cut no extent. Fails without effect. */
int ktlb_store_splice(struct ktlb_store *store, struct ktlb_range range, struct ktlb_extents new);

size_t ktlb_store_bytes(const struct ktlb_store *store);
void ktlb_store_destroy(struct ktlb_store *store);

#endif
