/* SPDX-License-Identifier: GPL-2.0 */
/* What the hooks need to know of x86-64. */
#ifndef KTLB_BPF_X86_CPU_H
#define KTLB_BPF_X86_CPU_H

struct pt_regs {
	unsigned long di, si, dx, orig_ax;
} __attribute__((preserve_access_index));

/* The first three arguments of a function at its entry, and of a system call at any time. */
#define ARG1(regs) ((regs)->di)
#define ARG2(regs) ((regs)->si)
#define ARG3(regs) ((regs)->dx)
#define SYSCALL_ARG1(regs) ARG1(regs)
#define SYSCALL_NR(regs) ((long)(regs)->orig_ax)
#define SYSCALL_PREFIX "__x64_sys_"

#define PAGE_SHIFT 12
#define PMD_IS_HUGE(pmd) ((pmd)&0x80)
#define UNTAGGED(address) (address)

/* Adds 1, and is a full memory barrier. */
#define INCREMENT_IN_ORDER(counter) __sync_fetch_and_add(counter, 1)

#endif
