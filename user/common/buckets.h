/* SPDX-License-Identifier: GPL-2.0 */
/* The exact histogram gathered into a few rows, for charts. */
#ifndef KTLB_COMMON_BUCKETS_H
#define KTLB_COMMON_BUCKETS_H

#include "common/export.h"

#define MAX_BUCKETS 53

struct buckets {
	size_t nr;
	u64 chunks, pages;
	struct bucket {
		u64 least, most; /* chunk sizes */
		u64 chunks, pages;
		unsigned int k; /* that Algorithm 3 gives to these sizes */
	} at[MAX_BUCKETS];
};

/*
 * Sizes 1, 2, 3-4, 5-8 and so on, up to the largest of the @nr @bins. If that takes more
 * than @room rows, the rows are those of Algorithm 3's table, of which there are eight.
 */
struct buckets buckets_of_bins(const struct ktlb_bin *bins, size_t nr, size_t room);
/* The same for the "histogram" of @object. */
struct buckets buckets_of(const json_t *object, size_t room);
struct word bucket_name(const struct bucket *bucket);

#endif
