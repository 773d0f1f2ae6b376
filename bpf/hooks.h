/* SPDX-License-Identifier: GPL-2.0 */
/* What hooks.bpf.c and its loader share. */
#ifndef KTLB_BPF_HOOKS_H
#define KTLB_BPF_HOOKS_H

#include <linux/types.h>

/* In the order of enum ktlb_cause. */
enum hook_cause {
	HOOK_MMAP,
	HOOK_MUNMAP,
	HOOK_MREMAP,
	HOOK_BRK,
	HOOK_MPROTECT,
	HOOK_MADVISE,
	HOOK_FAULT,
	HOOK_MIGRATE,
	HOOK_COLLAPSE,
	HOOK_SPLIT,
	HOOK_RECLAIM,
	HOOK_OTHER,
	HOOK_EXEC,
	HOOK_EXIT,
	HOOK_NR_CAUSES,
};

/* Events speak of regions, each the span of one page table. */
#define HOOK_REGION_SHIFT 21
#define HOOK_RECENT_SLOTS 1024

/* The hook ran before the change was complete: walk the range once more, later. */
#define HOOK_EARLY 1

struct hook_event {
	__u64 first, last; /* regions */
	__u64 flags;
};

#endif
