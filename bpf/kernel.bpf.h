/* SPDX-License-Identifier: GPL-2.0 */
/* The few kernel fields that the hooks read. libbpf relocates them against the running kernel. */
#ifndef KTLB_BPF_KERNEL_H
#define KTLB_BPF_KERNEL_H

#include <asm/unistd.h>
#include <linux/types.h>

#ifdef __TARGET_ARCH_arm64
#include "arm64/cpu.bpf.h"
#else
#include "x86/cpu.bpf.h"
#endif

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

struct userfaultfd_ctx {
	struct mm_struct *mm;
};

struct file {
	void *private_data;
};

struct fdtable {
	struct file **fd;
};

struct files_struct {
	struct fdtable *fdt;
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
	struct files_struct *files;
	unsigned long min_flt, maj_flt;
	unsigned int flags;
	int pid, tgid;
};

struct bpf_iter__task {
	struct task_struct *task;
};

struct bpf_perf_event_data {
	__u64 addr;
};

#pragma clang attribute pop

/* Arguments of system calls, which are ABI. */
#define O_TRUNC 01000
#define MADV_REMOVE 9
#define UFFDIO_COPY 0xc028aa03
#define UFFDIO_ZEROPAGE 0xc020aa04
#define UFFDIO_MOVE 0xc028aa05
#define UFFDIO_CONTINUE 0xc020aa07

#define MAX_ERRNO 4095
#define USER_END (1ULL << 56)

/* From enum scan_result in mm/khugepaged.c. */
#define SCAN_SUCCEED 1
/* From include/linux/sched.h: the task is reclaiming memory. */
#define PF_MEMALLOC 0x800

#endif
