// SPDX-License-Identifier: GPL-2.0
/*
 * Reports which parts of the watched address spaces have changed, and why.
 *
 * The fexit programs are the ones to have: they run once a change is complete, and most name
 * the mm. The tracepoint programs stand in on kernels that cannot attach them. The table in
 * user/lib/mapping/hooks_table.c says which program stands in for which.
 *
 * A comment in parentheses gives the leading arguments of the function or tracepoint.
 */
#include "syscalls.bpf.h"

char LICENSE[] SEC("license") = "GPL";

/* From the TGID of a child that runs in its parent's address space, as after vfork, to a slot. */
struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(max_entries, 1024);
	__type(key, __u32);
	__type(value, __u64);
} borrowers SEC(".maps");

/* Runs over tasks on request, to turn a PID in any namespace into what the hooks compare. */
SEC("iter/task")
int find_process(struct bpf_iter__task *ctx)
{
	struct task_struct *self = (void *)bpf_get_current_task(), *task = ctx->task;
	unsigned int level = BPF_CORE_READ(self, thread_pid, level);
	struct mm_struct *mm;
	struct upid *upid;
	struct pid *pid;

	if (!task)
		return 0;
	mm = BPF_CORE_READ(task, mm);
	pid = BPF_CORE_READ(task, group_leader, thread_pid);
	upid = (void *)pid->numbers + (__u64)level * bpf_core_type_size(struct upid);
	if (!mm || BPF_CORE_READ(pid, level) < level ||
	    (__u64)BPF_CORE_READ(upid, nr) != shared.found.pid)
		return 0;
	shared.found.tgid = task->tgid;
	shared.found.brk = BPF_CORE_READ(mm, brk);
	shared.found.mm = (__u64)mm;
	return 0;
}

/* (parent, child) */
SEC("tp_btf/sched_process_fork")
int on_fork(__u64 *args)
{
	struct task_struct *child = (void *)args[1];
	__u64 slot = slot_of_mm((__u64)child->mm);
	struct hook_member *member = member_in(slot);
	__u32 tgid = child->tgid;

	if (member && child->pid != child->tgid)
		__sync_fetch_and_add(&member->new_threads, 1);
	else if (member && shared.faults_by_thread)
		bpf_map_update_elem(&borrowers, &tgid, &slot, BPF_ANY);
	return 0;
}

/* A borrower has no perf events, so nothing has reported its faults. */
static __always_inline int end_borrowing(const struct task_struct *task)
{
	__u32 tgid = task->tgid;
	__u64 *slot = bpf_map_lookup_elem(&borrowers, &tgid);

	if (!slot)
		return 0;
	if (task->min_flt || task->maj_flt)
		report_unlocated(*slot, UNCOUNTED);
	bpf_map_delete_elem(&borrowers, &tgid);
	return 0;
}

/* (task) */
SEC("tp_btf/sched_process_exec")
int on_exec(__u64 *args)
{
	struct task_struct *task = (void *)args[0];

	report_unlocated(look_up(&shared.by_tgid, task->tgid), HOOK_EXEC);
	return end_borrowing(task);
}

SEC("tp_btf/sched_process_exit")
int on_exit(__u64 *args)
{
	return end_borrowing((void *)args[0]);
}

/* A fault has been handled. This runs for the threads that have its perf events, and no others. */
SEC("perf_event")
int on_fault(struct bpf_perf_event_data *ctx)
{
	return report(current_slot(), HOOK_FAULT, ctx->addr, 1, 0);
}

/* fexit programs. */

#define SYSCALL_HOOK(name)                                                    \
	SEC("fexit/" SYSCALL_PREFIX #name)                                    \
	int fx_##name(__u64 *args)                                            \
	{                                                                     \
		return report_syscall(__NR_##name, (void *)args[0], args[1]); \
	}

SYSCALL_HOOK(mmap)
SYSCALL_HOOK(munmap)
SYSCALL_HOOK(mremap)
SYSCALL_HOOK(brk)
SYSCALL_HOOK(mprotect)
SYSCALL_HOOK(pkey_mprotect)
SYSCALL_HOOK(madvise)

/* (vma, address): every fault of every process, for when there are no perf events. */
SEC("fexit/handle_mm_fault")
int fx_fault(__u64 *args)
{
	return report(slot_of_vma(args[0]), HOOK_FAULT, args[1], 1, 0);
}

/* (mm, start, pages): faults that perf leaves out, as of MAP_POPULATE, O_DIRECT and ptrace. */
SEC("fexit/__get_user_pages")
int fx_gup(__u64 *args)
{
	return report(slot_of_mm(args[0]), UNCOUNTED, args[1], args[2] << PAGE_SHIFT, 0);
}

/* In Linux 6.1 that function has more arguments than fexit allows, so catch its entry. */
SEC("kprobe/__get_user_pages")
int kp_gup(struct pt_regs *regs)
{
	return report(slot_of_mm(ARG1(regs)), UNCOUNTED, ARG2(regs), ARG3(regs) << PAGE_SHIFT,
		      HOOK_EARLY);
}

/* (vma, start, end): with kp_gup, the end of an mlock, which can take long. */
SEC("fexit/populate_vma_page_range")
int fx_populate(__u64 *args)
{
	return report(slot_of_vma(args[0]), UNCOUNTED, args[1], args[2] - args[1], 0);
}

/* (mm, address): a futex has faulted its word in. */
SEC("fexit/fixup_user_fault")
int fx_fixup(__u64 *args)
{
	return report(slot_of_mm(args[0]), UNCOUNTED, args[1], 1, 0);
}

/* (folio, vma, address): the end of a migration, small or huge, and of a folio split. */
SEC("fexit/remove_migration_pte")
int fx_migrate(__u64 *args)
{
	return report(slot_of_vma(args[1]), HOOK_MIGRATE, args[2], REGION_BYTES, 0);
}

/* (mm, address). Even a failed collapse may have swapped pages in. */
SEC("fexit/collapse_huge_page")
int fx_collapse(__u64 *args)
{
	__u64 result = 0, slot = slot_of_mm(args[0]);

	bpf_get_func_ret(args, &result);
	if ((int)result == SCAN_SUCCEED)
		count(slot, HOOK_COLLAPSE);
	return report(slot, UNCOUNTED, args[1], 1, 0);
}

/* (vma, pmd, address). Callers do not check that the PMD is huge, so count on the way in. */
SEC("fentry/__split_huge_pmd")
int fx_split_count(__u64 *args)
{
	__u64 pmd = 0, slot = slot_of_vma(args[0]);

	if (slot == NOBODY)
		return 0;
	bpf_probe_read_kernel(&pmd, sizeof(pmd), (void *)args[1]);
	return PMD_IS_HUGE(pmd) ? count(slot, HOOK_SPLIT) : 0;
}

SEC("fexit/__split_huge_pmd")
int fx_split(__u64 *args)
{
	return report(slot_of_vma(args[0]), UNCOUNTED, args[2], 1, 0);
}

/* (folio, vma, address) */
SEC("fexit/try_to_unmap_one")
int fx_reclaim(__u64 *args)
{
	return report(slot_of_vma(args[1]), HOOK_RECLAIM, args[2], REGION_BYTES, 0);
}

/* (tlb, vma, start, end): truncation, hole punching, shmdt. */
#define ZAP_HOOK(name, function)                                                               \
	SEC("fexit/" #function)                                                                \
	int name(__u64 *args)                                                                  \
	{                                                                                      \
		return report(slot_of_vma(args[1]), UNCOUNTED, args[2], args[3] - args[2], 0); \
	}

ZAP_HOOK(fx_zap, __zap_vma_range)
ZAP_HOOK(fx_zap_linux6, unmap_page_range)
ZAP_HOOK(fx_zap_hugetlb, __unmap_hugepage_range)

/* (mm, vma, address): one fault can bring in another process's whole table of hugetlb pages. */
SEC("fexit/huge_pmd_share")
int fx_share(__u64 *args)
{
	const __u64 span = REGION_BYTES << (PAGE_SHIFT - 3);

	return report(slot_of_mm(args[0]), UNCOUNTED, args[2] & -span, span, 0);
}

/*
 * (mm, start, end): another task has cleared an entry, as KSM and a shared-memory collapse do.
 * The functions that do the clearing return a struct, so no program can attach to them.
 */
SEC("fexit/flush_tlb_mm_range")
int fx_flush(__u64 *args)
{
	__u64 slot = slot_of_mm(args[0]);

	if (slot == NOBODY || slot == current_slot())
		return 0;
	return report(slot, UNCOUNTED, args[1], args[2] - args[1], HOOK_EARLY);
}

#ifdef __TARGET_ARCH_arm64
/* (vma, address). arm64 flushes inline, so take the shared-memory collapse by itself. */
SEC("kprobe/pmdp_collapse_flush")
int kp_flush(struct pt_regs *regs)
{
	const struct vm_area_struct *vma = (void *)ARG1(regs);

	return report(slot_of_mm((__u64)BPF_CORE_READ(vma, vm_mm)), UNCOUNTED, ARG2(regs), 1,
		      HOOK_EARLY);
}

/* (vma, address). arm64 has no tracepoint for faults, and before Linux 6.4 no fexit. */
SEC("kprobe/handle_mm_fault")
int kp_fault(struct pt_regs *regs)
{
	const struct vm_area_struct *vma = (void *)ARG1(regs);

	return report(slot_of_mm((__u64)BPF_CORE_READ(vma, vm_mm)), HOOK_FAULT, ARG2(regs), 1,
		      HOOK_EARLY);
}
#endif

/* KSM flushes no TLB for a page that is PROT_NONE or marked for a NUMA hint. */
static __always_inline int report_merge(const struct ksm_rmap_item *item)
{
	if (!bpf_core_type_exists(struct ksm_rmap_item))
		return 0;
	return report(slot_of_mm((__u64)BPF_CORE_READ(item, mm)), UNCOUNTED,
		      BPF_CORE_READ(item, address), 1, 0);
}

/* (rmap_item) */
SEC("fexit/try_to_merge_with_ksm_page")
int fx_merge(__u64 *args)
{
	return report_merge((void *)args[0]);
}

/* (vma, pmd, start, end) */
SEC("fexit/unuse_pte_range")
int fx_swapoff(__u64 *args)
{
	return report(slot_of_vma(args[0]), HOOK_OTHER, args[2], args[3] - args[2], 0);
}

/* (file, command, arg) */
SEC("fexit/userfaultfd_ioctl")
int fx_userfault(__u64 *args)
{
	return is_userfault_fill(args[1]) ? report_userfault((void *)args[0], args[1], args[2]) : 0;
}

/* Tracepoint programs. */

/* (regs, ret) */
SEC("tp_btf/sys_exit")
int tp_syscall(__u64 *args)
{
	const struct pt_regs *regs = (void *)args[0];
	long nr = SYSCALL_NR(regs);

	if (nr == __NR_ioctl && is_userfault_fill(ARG2(regs)))
		return report_userfault(file_of(SYSCALL_ARG1(regs)), ARG2(regs), ARG3(regs));
	return report_syscall(nr, regs, args[1]);
}

/* (address): both fire before the fault is handled. */
SEC("tp_btf/page_fault_user")
int tp_fault(__u64 *args)
{
	return report(current_slot(), HOOK_FAULT, args[0], 1, HOOK_EARLY);
}

SEC("tp_btf/page_fault_kernel")
int tp_fault_kernel(__u64 *args)
{
	return report(current_slot(), HOOK_FAULT, args[0], 1, HOOK_EARLY);
}

/* (address): no mm, so every process's migrations cost each member a small walk. */
SEC("tp_btf/remove_migration_pte")
int tp_migrate(__u64 *args)
{
	return report(HOOK_ANYONE, HOOK_MIGRATE, args[0], 1, HOOK_EARLY);
}

SEC("tp_btf/remove_migration_pmd")
int tp_migrate_huge(__u64 *args)
{
	return report(HOOK_ANYONE, HOOK_MIGRATE, args[0], 1, HOOK_EARLY);
}

/* (mm, isolated): no address, but MADV_COLLAPSE has given its range. */
SEC("tp_btf/mm_collapse_huge_page")
int tp_collapse(__u64 *args)
{
	__u64 slot = slot_of_mm(args[0]);

	if (!(int)args[1])
		return 0;
	return slot == current_slot() ? count(slot, HOOK_COLLAPSE) :
					report_unlocated(slot, HOOK_COLLAPSE);
}

/* (ksm_page, pfn, rmap_item). This and the next are there from Linux 6.4. */
SEC("tp_btf/ksm_merge_with_ksm_page")
int tp_merge(__u64 *args)
{
	return report_merge((void *)args[2]);
}

/* (pfn, rmap_item): despite its name, only a merge with the zero page. */
SEC("tp_btf/ksm_merge_one_page")
int tp_merge_zero(__u64 *args)
{
	return report_merge((void *)args[1]);
}

/* (mm): the resident size has changed, which is all that shows of reclaim and truncation. */
SEC("tp_btf/rss_stat")
int tp_resident(__u64 *args)
{
	__u64 slot = slot_of_mm(args[0]);
	struct task_struct *task;

	if (slot == NOBODY)
		return 0;
	task = bpf_get_current_task_btf();
	if ((__u64)task->mm != args[0] || task->flags & PF_MEMALLOC)
		return report_unlocated(slot, HOOK_RECLAIM);
	if (unmaps_unnamed_pages((void *)bpf_task_pt_regs(task)))
		return report_unlocated(slot, UNCOUNTED);
	return 0;
}
