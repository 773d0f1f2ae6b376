/* SPDX-License-Identifier: GPL-2.0 */
/* What the hooks need to know of arm64. x86/cpu.bpf.h explains each name. */
#ifndef KTLB_BPF_ARM64_CPU_H
#define KTLB_BPF_ARM64_CPU_H

struct pt_regs {
	__u64 regs[31], orig_x0;
	__s32 syscallno;
} __attribute__((preserve_access_index));

#define ARG1(frame) ((frame)->regs[0])
#define ARG2(frame) ((frame)->regs[1])
#define ARG3(frame) ((frame)->regs[2])
/* A system call's result takes the place of its first argument. */
#define SYSCALL_ARG1(frame) ((frame)->orig_x0)
#define SYSCALL_NR(frame) ((long)(frame)->syscallno)
#define SYSCALL_PREFIX "__arm64_sys_"

/* One build runs on kernels of every page size. */
#define PAGE_SHIFT (shared.page_shift)
/* Bit 1 marks a table. */
#define PMD_IS_HUGE(pmd) ((pmd) && !((pmd)&2))
/* The MMU and most system calls ignore the top byte of an address. */
#define UNTAGGED(address) ((address) << 8 >> 8)

/* An atomic add is a barrier only if its result is used. */
#define INCREMENT_IN_ORDER(counter) asm volatile("" : : "r"(__sync_fetch_and_add(counter, 1)))

#endif
