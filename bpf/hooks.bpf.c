// SPDX-License-Identifier: GPL-2.0
/*
 * Reports which parts of one process's address space have changed, and why.
 *
 * The fexit programs are the ones to have: they run once a change is complete, and most name
 * the mm. The tracepoint programs stand in on kernels that cannot attach them.
 */
#include <linux/bpf.h>
#include <stdbool.h>
#include <bpf/bpf_core_read.h>
#include <bpf/bpf_helpers.h>

#include "hooks.h"
#include "kernel.bpf.h"

#define REGION_BYTES (1ULL << HOOK_REGION_SHIFT)
#define UNCOUNTED HOOK_NR_CAUSES

char LICENSE[] SEC("license") = "GPL";

struct {
	__uint(type, BPF_MAP_TYPE_RINGBUF);
	__uint(max_entries, 1 << 20);
} events SEC(".maps");

/* The PID to find, in the loader's namespace. */
const volatile int wanted_pid;

/* Set by find_target(). The mm is compared, never followed. */
__u64 target_mm, target_brk;
__u32 target_tgid;

__u64 counts[HOOK_NR_CAUSES + 1];
__u64 lost;	 /* events that found the ring full */
__u64 unlocated; /* changes whose address the hook could not see */

/* Ranges that are in the ring already. The loader clears this after each drain. */
__u64 recent[HOOK_RECENT_SLOTS];

static __always_inline bool current_is_target(void)
{
	return target_tgid && bpf_get_current_pid_tgid() >> 32 == target_tgid;
}

static __always_inline bool is_target(__u64 mm)
{
	return mm && mm == target_mm;
}

static __always_inline bool vma_is_target(__u64 vma)
{
	return is_target((__u64)((struct vm_area_struct *)vma)->vm_mm);
}

static __always_inline int count(enum hook_cause cause)
{
	__sync_fetch_and_add(&counts[cause], 1);
	return 0;
}

static __always_inline int report(enum hook_cause cause, __u64 start, __u64 bytes, __u64 flags)
{
	__u64 first = start >> HOOK_REGION_SHIFT, last, key, *slot;
	struct hook_event *event;

	/* The atomic add also orders the page-table write before the read of recent[]. */
	count(cause);
	if (!bytes || start >= USER_END || bytes > USER_END)
		return 0;
	last = (start + bytes - 1) >> HOOK_REGION_SHIFT;
	slot = &recent[first % HOOK_RECENT_SLOTS];
	key = last - first < 1 << 20 ? first << 24 | (last - first) << 4 | flags << 1 | 1 : 0;
	if (key && *slot == key)
		return 0;

	event = bpf_ringbuf_reserve(&events, sizeof(*event), 0);
	if (!event) {
		__sync_fetch_and_add(&lost, 1);
		return 0;
	}
	*event = (struct hook_event){ first, last, flags };
	/* Before the submit, so that the clearing which follows this event's drain covers it. */
	*slot = key;
	bpf_ringbuf_submit(event, BPF_RB_NO_WAKEUP);
	return 0;
}

static __always_inline int report_unlocated(enum hook_cause cause)
{
	__sync_fetch_and_add(&unlocated, 1);
	return count(cause);
}

static __always_inline int report_brk(__u64 brk)
{
	__u64 old = target_brk;

	target_brk = brk;
	return brk < old ? report(HOOK_BRK, brk, old - brk, 0) : count(HOOK_BRK);
}

/* A call that fails may have done part of its work, so most report their range regardless. */
static __always_inline int report_syscall(long nr, const struct pt_regs *regs, __u64 ret)
{
	bool failed = ret >= (__u64)-MAX_ERRNO;

	switch (nr) {
	case NR_MMAP:
		return report(HOOK_MMAP, failed ? regs->di : ret, regs->si, 0);
	case NR_MUNMAP:
		return report(HOOK_MUNMAP, regs->di, regs->si, 0);
	case NR_MREMAP:
		if (!failed)
			report(UNCOUNTED, ret, regs->dx, 0);
		return report(HOOK_MREMAP, regs->di, regs->si, 0);
	case NR_BRK:
		return report_brk(ret);
	case NR_MPROTECT:
	case NR_PKEY_MPROTECT:
		return report(HOOK_MPROTECT, regs->di, regs->si, 0);
	case NR_MADVISE:
		return report(HOOK_MADVISE, regs->di, regs->si, 0);
	case NR_MLOCK:
	case NR_MLOCK2:
		return report(HOOK_OTHER, regs->di, regs->si, 0);
	case NR_MLOCKALL:
	case NR_SHMDT:
		return report_unlocated(HOOK_OTHER);
	default:
		return 0;
	}
}

/* Runs once over the tasks, to turn a PID in any namespace into what the hooks compare. */
SEC("iter/task")
int find_target(struct bpf_iter__task *ctx)
{
	struct task_struct *self = (void *)bpf_get_current_task(), *task = ctx->task;
	unsigned int level = BPF_CORE_READ(self, thread_pid, level);
	struct upid *upid;
	struct pid *pid;

	if (!task || !task->mm)
		return 0;
	pid = BPF_CORE_READ(task, group_leader, thread_pid);
	upid = (void *)pid->numbers + (__u64)level * bpf_core_type_size(struct upid);
	if (BPF_CORE_READ(pid, level) < level || BPF_CORE_READ(upid, nr) != wanted_pid)
		return 0;
	target_tgid = task->tgid;
	target_brk = task->mm->brk;
	target_mm = (__u64)task->mm;
	return 0;
}

SEC("tp_btf/sched_process_exec")
int on_exec(__u64 *args)
{
	struct task_struct *task = (void *)args[0];

	if (!current_is_target())
		return 0;
	target_brk = task->mm->brk;
	target_mm = (__u64)task->mm;
	return report_unlocated(HOOK_EXEC);
}

SEC("tp_btf/sched_process_exit")
int on_exit(__u64 *args)
{
	struct task_struct *task = (void *)args[0];

	if (!current_is_target() || task->signal->live.counter)
		return 0;
	target_tgid = 0;
	target_mm = 0;
	return count(HOOK_EXIT);
}

/* fexit programs. Each comment gives the leading arguments of the function. */

#define SYSCALL_HOOK(name, nr)                                                                 \
	SEC("fexit/__x64_sys_" #name)                                                          \
	int fx_##name(__u64 *args)                                                             \
	{                                                                                      \
		return current_is_target() ? report_syscall(nr, (void *)args[0], args[1]) : 0; \
	}

SYSCALL_HOOK(mmap, NR_MMAP)
SYSCALL_HOOK(munmap, NR_MUNMAP)
SYSCALL_HOOK(mremap, NR_MREMAP)
SYSCALL_HOOK(brk, NR_BRK)
SYSCALL_HOOK(mprotect, NR_MPROTECT)
SYSCALL_HOOK(pkey_mprotect, NR_PKEY_MPROTECT)
SYSCALL_HOOK(madvise, NR_MADVISE)

/* (vma, address): every fault, those of read(2), MAP_POPULATE and other processes included. */
SEC("fexit/handle_mm_fault")
int fx_fault(__u64 *args)
{
	return vma_is_target(args[0]) ? report(HOOK_FAULT, args[1], 1, 0) : 0;
}

/* (folio, vma, address): the end of a migration, small or huge, and of a folio split. */
SEC("fexit/remove_migration_pte")
int fx_migrate(__u64 *args)
{
	return vma_is_target(args[1]) ? report(HOOK_MIGRATE, args[2], REGION_BYTES, 0) : 0;
}

/* (mm, address). Even a failed collapse may have swapped pages in. */
SEC("fexit/collapse_huge_page")
int fx_collapse(__u64 *args)
{
	__u64 result = 0;

	if (!is_target(args[0]))
		return 0;
	bpf_get_func_ret(args, &result);
	if ((int)result == SCAN_SUCCEED)
		count(HOOK_COLLAPSE);
	return report(UNCOUNTED, args[1], 1, 0);
}

/* (vma, pmd, address). Callers do not check that the PMD is huge, so count on the way in. */
SEC("fentry/__split_huge_pmd")
int fx_split_count(__u64 *args)
{
	__u64 pmd = 0;

	if (!vma_is_target(args[0]))
		return 0;
	bpf_probe_read_kernel(&pmd, sizeof(pmd), (void *)args[1]);
	return pmd & PAGE_PSE ? count(HOOK_SPLIT) : 0;
}

SEC("fexit/__split_huge_pmd")
int fx_split(__u64 *args)
{
	return vma_is_target(args[0]) ? report(UNCOUNTED, args[2], 1, 0) : 0;
}

/* (folio, vma, address) */
SEC("fexit/try_to_unmap_one")
int fx_reclaim(__u64 *args)
{
	return vma_is_target(args[1]) ? report(HOOK_RECLAIM, args[2], REGION_BYTES, 0) : 0;
}

/* (tlb, vma, start, end): truncation, hole punching, shmdt. */
SEC("fexit/unmap_page_range")
int fx_zap(__u64 *args)
{
	return vma_is_target(args[1]) ? report(UNCOUNTED, args[2], args[3] - args[2], 0) : 0;
}

SEC("fexit/__unmap_hugepage_range")
int fx_zap_hugetlb(__u64 *args)
{
	return vma_is_target(args[1]) ? report(UNCOUNTED, args[2], args[3] - args[2], 0) : 0;
}

/*
 * (mm, start, end): another task has cleared an entry, as KSM and a shared-memory collapse do.
 * The functions that do the clearing return a struct, so no program can attach to them.
 */
SEC("fexit/flush_tlb_mm_range")
int fx_flush(__u64 *args)
{
	if (!is_target(args[0]) || current_is_target())
		return 0;
	return report(UNCOUNTED, args[1], args[2] - args[1], HOOK_EARLY);
}

/* (rmap_item): KSM flushes no TLB for a page that is PROT_NONE or marked for a NUMA hint. */
SEC("fexit/try_to_merge_with_ksm_page")
int fx_merge(__u64 *args)
{
	const struct ksm_rmap_item *item = (void *)args[0];

	if (!bpf_core_type_exists(struct ksm_rmap_item) || !is_target((__u64)item->mm))
		return 0;
	return report(UNCOUNTED, item->address, 1, 0);
}

/* (vma, pmd, start, end) */
SEC("fexit/unuse_pte_range")
int fx_swapoff(__u64 *args)
{
	return vma_is_target(args[0]) ? report(HOOK_OTHER, args[2], args[3] - args[2], 0) : 0;
}

/* UFFDIO_COPY: (mm, pmd, vma, address) in 6.1, and without the mm in 6.12. */
SEC("fexit/mfill_atomic_install_pte")
int fx_userfault(__u64 *args)
{
	__u64 first = 0, vma = 0, address = 0;
	bool has_mm;

	bpf_get_func_arg(args, 0, &first);
	has_mm = is_target(first);
	bpf_get_func_arg(args, 1 + has_mm, &vma);
	bpf_get_func_arg(args, 2 + has_mm, &address);
	if (!is_target((__u64)BPF_CORE_READ((struct vm_area_struct *)vma, vm_mm)))
		return 0;
	return report(HOOK_OTHER, address, 1, 0);
}

/* Tracepoint programs. */

/* (regs, ret) */
SEC("tp_btf/sys_exit")
int tp_syscall(__u64 *args)
{
	const struct pt_regs *regs = (void *)args[0];

	return current_is_target() ? report_syscall((long)regs->orig_ax, regs, args[1]) : 0;
}

/* (address): both fire before the fault is handled. */
SEC("tp_btf/page_fault_user")
int tp_fault(__u64 *args)
{
	return current_is_target() ? report(HOOK_FAULT, args[0], 1, HOOK_EARLY) : 0;
}

SEC("tp_btf/page_fault_kernel")
int tp_fault_kernel(__u64 *args)
{
	return current_is_target() ? report(HOOK_FAULT, args[0], 1, HOOK_EARLY) : 0;
}

/* (address): no mm, so every process's migrations cost the target a small walk. */
SEC("tp_btf/remove_migration_pte")
int tp_migrate(__u64 *args)
{
	return report(HOOK_MIGRATE, args[0], 1, HOOK_EARLY);
}

SEC("tp_btf/remove_migration_pmd")
int tp_migrate_huge(__u64 *args)
{
	return report(HOOK_MIGRATE, args[0], 1, HOOK_EARLY);
}

/* (mm, isolated): no address, but MADV_COLLAPSE has given its range. */
SEC("tp_btf/mm_collapse_huge_page")
int tp_collapse(__u64 *args)
{
	if (!is_target(args[0]) || !(int)args[1])
		return 0;
	return current_is_target() ? count(HOOK_COLLAPSE) : report_unlocated(HOOK_COLLAPSE);
}

/* (mm): another task has changed the resident size, which is all that shows of reclaim. */
SEC("tp_btf/rss_stat")
int tp_reclaim(__u64 *args)
{
	return is_target(args[0]) && !current_is_target() ? report_unlocated(HOOK_RECLAIM) : 0;
}
