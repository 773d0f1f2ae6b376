/* SPDX-License-Identifier: GPL-2.0 */
/* Helpers on struct ktlb_mapping that stay inside the library. */
#ifndef KTLB_MAPPING_H
#define KTLB_MAPPING_H

#include "core/shadow.h"
#include "util/util.h"

/* Appends the part of @e in @range. What is left of a leaf that it cuts is base pages. */
int mapping_append_part(struct ktlb_mapping *mapping, struct ktlb_extent e,
			struct ktlb_range range);
/* Replaces the content of @mapping with that of @store in @range. */
int mapping_from_store(const struct ktlb_store *store, struct ktlb_range range,
		       struct ktlb_mapping *mapping);
/* The extents of @mapping that overlap @range. */
struct ktlb_extents mapping_window(const struct ktlb_mapping *mapping, struct ktlb_range range);
/* Why @e cannot exist on a machine with @paging, or NULL if it can. */
const char *extent_fault_in(const struct ktlb_paging *paging, const struct ktlb_extent *e);

/* paging.c */

/* NULL for a size that no base page has. 0 stands for 4K. */
const struct ktlb_paging *paging_of_bytes(u64 page_bytes);
/* The largest of the model's three leaves that fits in @leaf. */
u8 paging_model_leaf(const struct ktlb_paging *paging, unsigned int leaf);
/* Whether @leaf is one of those three, or one of arm64's two contiguous leaves. */
bool paging_has_leaf(const struct ktlb_paging *paging, unsigned int leaf);

#endif
