/* SPDX-License-Identifier: GPL-2.0 */
/* The few kernel fields that the hooks read. libbpf relocates them against the running kernel. */
#ifndef KTLB_BPF_KERNEL_H
#define KTLB_BPF_KERNEL_H

#include <linux/types.h>

#pragma clang attribute push(__attribute__((preserve_access_index)), apply_to = record)

struct mm_struct {
	unsigned long brk;
};

struct vm_area_struct {
	struct mm_struct *vm_mm;
};

struct ksm_rmap_item {
	struct mm_struct *mm;
	unsigned long address;
};

typedef struct {
	int counter;
} atomic_t;

struct signal_struct {
	atomic_t live;
};

struct upid {
	int nr;
	struct pid_namespace *ns;
};

struct pid {
	unsigned int level;
	struct upid numbers[1];
};

struct task_struct {
	struct mm_struct *mm;
	struct task_struct *group_leader;
	struct pid *thread_pid;
	struct signal_struct *signal;
	int tgid;
};

struct bpf_iter__task {
	struct task_struct *task;
};

struct pt_regs {
	unsigned long di, si, dx, orig_ax;
};

#pragma clang attribute pop

/* The x86-64 system call numbers and page-table bits, which are ABI. */
enum {
	NR_MMAP = 9,
	NR_MPROTECT = 10,
	NR_MUNMAP = 11,
	NR_BRK = 12,
	NR_MREMAP = 25,
	NR_MADVISE = 28,
	NR_SHMDT = 67,
	NR_MLOCK = 149,
	NR_MLOCKALL = 151,
	NR_MLOCK2 = 325,
	NR_PKEY_MPROTECT = 329,
};

#define PAGE_PSE 0x80
#define MAX_ERRNO 4095
#define USER_END (1ULL << 56)

/* From enum scan_result in mm/khugepaged.c. */
#define SCAN_SUCCEED 1

#endif
