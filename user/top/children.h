/* SPDX-License-Identifier: GPL-2.0 */
/* Notices that -p names an idle parent of busy children, where the user wants --tree. */
#ifndef KTLB_TOP_CHILDREN_H
#define KTLB_TOP_CHILDREN_H

#include "common/options.h"

struct cpu_ticks {
	s64 named, descendants;
};

struct children {
	struct ktlb_group *tree; /* NULL where there is nothing to suggest */
	struct cpu_ticks at_start;
	u64 due_ms;
	pid_t idle_parent; /* 0 unless --tree should be suggested */
};

void children_open(struct children *children, const struct settings *settings);
/* Compares the CPU time that the two sides have used since the open, and sets idle_parent. */
void children_update(struct children *children);

#endif
