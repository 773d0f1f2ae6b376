/* SPDX-License-Identifier: GPL-2.0 */
/* Reads small parts of a synthetic mapping quickly, by remembering where the generator has been. */
#ifndef KTLB_MAPPING_SYNTH_H
#define KTLB_MAPPING_SYNTH_H

#include "util/util.h"

/* Set synth, and zero the rest. */
struct synth_reader {
	struct ktlb_synth synth;
	struct synth_mark *marks;
};

/* Appends the whole of each chunk that meets @range. Returns 0 or -ENOMEM. */
int synth_read_chunks(struct synth_reader *reader, struct ktlb_range range,
		      struct ktlb_mapping *mapping);
void synth_reader_destroy(struct synth_reader *reader);

#endif
