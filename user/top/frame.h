/* SPDX-License-Identifier: GPL-2.0 */
/* All that the dashboard shows of one moment. A frame never changes once it is made. */
#ifndef KTLB_TOP_FRAME_H
#define KTLB_TOP_FRAME_H

#include "common/print.h"

#define MAP_CELLS 4096

/* The mapped pages in address order, cut into cells of equal page count. */
struct map {
	size_t nr;
	struct cell {
		u64 vpn;     /* of its first page */
		float level; /* the mean, over its pages, of log2 of their chunk's size */
		u32 heat;    /* recent accesses */
	} cells[MAP_CELLS];
};

struct frame {
	json_t *object; /* what --batch prints and what an export saves */
	struct map map;
};

void map_build(struct map *map, const struct ktlb_mapping *mapping);
void map_add_heat(struct map *map, const uint64_t *pages, size_t nr);
/* Algorithm 3 over the frame's histogram. */
u32 frame_k(const struct frame *frame, struct ktlb_knobs knobs);
void frame_free(struct frame *frame);

#endif
