/* SPDX-License-Identifier: GPL-2.0 */
/* Helpers on struct ktlb_mapping that stay inside the library. */
#ifndef KTLB_MAPPING_H
#define KTLB_MAPPING_H

#include "core/shadow.h"
#include "util/util.h"

/* Appends the part of @e in @range. What is left of a huge leaf that the range cuts is 4K. */
int mapping_append_part(struct ktlb_mapping *mapping, struct ktlb_extent e,
			struct ktlb_range range);
/* Replaces the content of @mapping with that of @store in @range. */
int mapping_from_store(const struct ktlb_store *store, struct ktlb_range range,
		       struct ktlb_mapping *mapping);
/* The extents of @mapping that overlap @range. */
struct ktlb_extents mapping_window(const struct ktlb_mapping *mapping, struct ktlb_range range);
/* Why @e cannot exist on a machine with @paging, or NULL if it can. */
const char *extent_fault_in(const struct ktlb_paging *paging, const struct ktlb_extent *e);
/* The same for 4K pages. */
const char *extent_fault(const struct ktlb_extent *e);

/* knobs.c: @given, with the default for each knob that is 0. */
struct ktlb_knobs knobs_in_force(struct ktlb_knobs given);

#endif
