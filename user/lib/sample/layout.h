/* SPDX-License-Identifier: GPL-2.0 */
/* A process's VMAs, read again now and then, and the files behind them. */
#ifndef KTLB_SAMPLE_LAYOUT_H
#define KTLB_SAMPLE_LAYOUT_H

#include "util/util.h"

/* Zeroed, it is empty and due to be read. */
struct layout {
	struct ktlb_vmas vmas;
	u64 hash; /* changes when the VMAs do */
	u64 read_ms, cost_us;
};

/*
 * Whether the last reading is at least @age_ms old, and old enough that reading this often takes
 * no more than one part in @duty of the time.
 */
bool layout_is_due(const struct layout *layout, u64 age_ms, u64 duty);
/* @dir is a live thread's, in /proc. On failure the old VMAs stay, and it returns false. */
bool layout_read(struct layout *layout, int dir);
/* The same, through any thread of @process that still runs. */
void layout_read_process(struct layout *layout, struct ktlb_process *process);
/* The VMA that held @address at the last reading, or NULL. */
const struct ktlb_vma *layout_find(const struct layout *layout, u64 address);

/*
 * These open a regular file of the process that has the directory @dir in /proc, or return -1.
 * The process chooses what is there, so neither opens a device or a FIFO, and symbolic links stay
 * inside its root directory.
 */
int open_mapped_file(int dir, const struct ktlb_vma *vma);
/* @flags is 0 or O_NOFOLLOW. A @dir of -1 stands for the calling process. */
int open_in_root(int dir, const char *path, int flags);

#endif
