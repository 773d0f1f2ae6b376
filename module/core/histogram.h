/* SPDX-License-Identifier: GPL-2.0 */
/* The contiguity histogram: exact chunk sizes and their counts. */
#ifndef KTLB_CORE_HISTOGRAM_H
#define KTLB_CORE_HISTOGRAM_H

#include "extent.h"

/* Zeroed, it is empty. */
struct ktlb_histogram {
	struct ktlb_bin *bins; /* by rising size; no count is zero */
	size_t nr, capacity;
	u64 pages, chunks;
};

/* Makes room for @chunks more chunks of @pages pages in all, so that adding them cannot fail. */
int ktlb_histogram_reserve(struct ktlb_histogram *hist, u64 chunks, u64 pages);
/* Adds @count chunks of @size pages, or takes them away if @count is negative. */
void ktlb_histogram_add(struct ktlb_histogram *hist, u64 size, s64 count);
/* The same for every chunk of @list; @sign is 1 or -1. */
void ktlb_histogram_add_chunks(struct ktlb_histogram *hist, struct ktlb_extents list, int sign);
/* The index of the first bin of @size or more, or hist->nr. */
size_t ktlb_histogram_search(const struct ktlb_histogram *hist, u64 size);
void ktlb_histogram_destroy(struct ktlb_histogram *hist);

#endif
