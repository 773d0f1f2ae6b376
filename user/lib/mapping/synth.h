/* SPDX-License-Identifier: GPL-2.0 */
/* Reads small parts of a synthetic mapping quickly, by remembering where the generator has been. */
#ifndef KTLB_MAPPING_SYNTH_H
#define KTLB_MAPPING_SYNTH_H

#include "util/util.h"

struct synth_reader {
	struct ktlb_synth synth;
	bool small_only; /* a huge page of 16K or 64K pages is larger than any chunk */
	struct synth_mark *marks;
};

static inline struct synth_reader synth_reader_of(struct ktlb_synth synth,
						  const struct ktlb_paging *paging)
{
	return (struct synth_reader){ synth, paging->huge_order != KTLB_LEAF_2M };
}

/* Appends the whole of each chunk that meets @range. Returns 0 or -ENOMEM. */
int synth_read_chunks(struct synth_reader *reader, struct ktlb_range range,
		      struct ktlb_mapping *mapping);
void synth_reader_destroy(struct synth_reader *reader);

#endif
