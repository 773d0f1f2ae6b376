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

#define HOOK_RECENT_SLOTS 16384

/* Each watched process, a member, has a slot. Slot 0 is for changes to an unknown process. */
#define HOOK_ANYONE 0
#define HOOK_LAST_SLOT 4096

/* The hook ran before the change was complete: walk the range once more, later. */
#define HOOK_EARLY 1

struct hook_event {
	__u64 first, last; /* regions, each the span of one page table */
	__u32 slot, flags;
};

/* Only the loader writes the epoch, and only the hooks write the rest. */
struct hook_member {
	__u64 epoch; /* a range is reported once in an epoch; no two epochs have one number */
	__u64 brk;
	__u64 counts[HOOK_NR_CAUSES + 1];
	__u64 lost;	 /* events that found the ring full */
	__u64 unlocated; /* changes whose address the hook could not see */
	__u64 new_threads;
};

#define HOOK_BUCKET_BITS 14
#define HOOK_LONGEST_CHAIN 8

/*
 * A chained hash table from a key to a slot, which the loader alone writes. Unlike a BPF hash
 * map, it tells a hook in one load that the current process is of no interest.
 */
struct hook_index {
	__u16 heads[1 << HOOK_BUCKET_BITS];
	__u16 next[HOOK_LAST_SLOT + 1];
	__u64 keys[HOOK_LAST_SLOT + 1];
};

static inline __u32 hook_bucket(__u32 low_half_of_key)
{
	return low_half_of_key * 0x9e3779b1U >> (32 - HOOK_BUCKET_BITS);
}

/* The loader maps this. */
struct hook_shared {
	/* By the address of the mm_struct, which is compared and never followed, and by TGID. */
	struct hook_index by_mm, by_tgid;
	struct hook_member members[HOOK_LAST_SLOT + 1];
	__u64 recent[HOOK_RECENT_SLOTS]; /* hashes of the events that need no repeating */
	__u64 faults_by_thread;		 /* whether faults come from per-thread perf events */
	__u64 page_shift;

	/* The question to find_process(), a PID in the loader's namespace, and its answer. */
	struct {
		__u64 pid, tgid, mm, brk;
	} found;
};

#endif
