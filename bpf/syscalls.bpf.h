/* SPDX-License-Identifier: GPL-2.0 */
/* What a system call has changed, worked out from its arguments as it returns. */
#ifndef KTLB_BPF_SYSCALLS_H
#define KTLB_BPF_SYSCALLS_H

#include "report.bpf.h"

static __always_inline int report_brk(__u64 slot, __u64 brk)
{
	struct hook_member *member = member_in(slot);
	__u64 old;

	if (!member)
		return 0;
	old = member->brk;
	member->brk = brk;
	return report(slot, HOOK_BRK, brk, brk < old ? old - brk : 0, 0);
}

/* A call that fails may have done part of its work, so most report their range regardless. */
static __always_inline int report_syscall(long nr, const struct pt_regs *regs, __u64 ret)
{
	bool failed = ret >= (__u64)-MAX_ERRNO;

	switch (nr) {
	case __NR_mmap:
		return report(current_slot(), HOOK_MMAP, failed ? SYSCALL_ARG1(regs) : ret,
			      ARG2(regs), 0);
	case __NR_munmap:
		return report(current_slot(), HOOK_MUNMAP, SYSCALL_ARG1(regs), ARG2(regs), 0);
	case __NR_mremap:
		if (!failed)
			report(current_slot(), UNCOUNTED, ret, ARG3(regs), 0);
		return report(current_slot(), HOOK_MREMAP, SYSCALL_ARG1(regs), ARG2(regs), 0);
	case __NR_brk:
		return report_brk(current_slot(), ret);
	case __NR_mprotect:
	case __NR_pkey_mprotect:
		return report(current_slot(), HOOK_MPROTECT, SYSCALL_ARG1(regs), ARG2(regs), 0);
	case __NR_madvise:
		return report(current_slot(), HOOK_MADVISE, SYSCALL_ARG1(regs), ARG2(regs), 0);
	case __NR_mlock:
	case __NR_mlock2:
		return report(current_slot(), HOOK_OTHER, SYSCALL_ARG1(regs), ARG2(regs), 0);
	case __NR_mlockall:
	case __NR_shmdt:
		return report_unlocated(current_slot(), HOOK_OTHER);
	default:
		return 0;
	}
}

/* Whether the system call in progress can unmap pages at addresses that it does not name. */
static __always_inline bool unmaps_unnamed_pages(const struct pt_regs *regs)
{
	switch (SYSCALL_NR(regs)) {
#ifdef __NR_open
	case __NR_open:
		return ARG2(regs) & O_TRUNC;
	case __NR_creat:
		return true;
#endif
	case __NR_openat:
		return ARG3(regs) & O_TRUNC;
	case __NR_madvise: /* The file may be mapped a second time. */
		return ARG3(regs) == MADV_REMOVE;
	case __NR_truncate:
	case __NR_ftruncate:
	case __NR_fallocate:
	case __NR_shmat:
	case __NR_shmdt:
	case __NR_remap_file_pages:
	case __NR_process_madvise:
		return true;
	default:
		return false;
	}
}

static __always_inline bool is_userfault_fill(__u32 command)
{
	return command == UFFDIO_COPY || command == UFFDIO_ZEROPAGE || command == UFFDIO_MOVE ||
	       command == UFFDIO_CONTINUE;
}

/* The pages go to the process that made the userfaultfd, which need not be the caller. */
static __always_inline int report_userfault(const struct file *file, __u32 command, __u64 arg)
{
	const struct userfaultfd_ctx *context = BPF_CORE_READ(file, private_data);
	__u64 words[3], slot;

	if (!bpf_core_type_exists(struct userfaultfd_ctx))
		return 0;
	slot = slot_of_mm((__u64)BPF_CORE_READ(context, mm));
	if (bpf_probe_read_user(words, sizeof(words), (void *)arg))
		return report_unlocated(slot, HOOK_OTHER);
	/* These two start with (start, length), and the others with (to, from, length). */
	if (command == UFFDIO_ZEROPAGE || command == UFFDIO_CONTINUE)
		return report(slot, HOOK_OTHER, words[0], words[1], 0);
	if (command == UFFDIO_MOVE)
		report(slot, UNCOUNTED, words[1], words[2], 0);
	return report(slot, HOOK_OTHER, words[0], words[2], 0);
}

static __always_inline const struct file *file_of(__u32 fd)
{
	struct task_struct *task = (void *)bpf_get_current_task();
	struct file **files = BPF_CORE_READ(task, files, fdt, fd), *file = NULL;

	bpf_probe_read_kernel(&file, sizeof(void *), files + fd);
	return file;
}

#endif
