// SPDX-License-Identifier: GPL-2.0
/* From a PID to an address space. */
#include <linux/sched/mm.h>
#include <linux/sched/signal.h>
#include <linux/sched/task.h>

#include "compat.h"
#include "module.h"

/* The thread group of @nr in the caller's PID namespace. The caller puts it. */
struct pid *ktlb_process_find(pid_t nr)
{
	struct pid *tgid = ERR_PTR(-ESRCH);
	struct task_struct *task;

	if (nr <= 0)
		return ERR_PTR(-EINVAL);
	rcu_read_lock();
	task = pid_task(find_vpid(nr), PIDTYPE_PID);
	if (task && (task->flags & PF_KTHREAD))
		tgid = ERR_PTR(-EINVAL);
	else if (task)
		tgid = get_task_pid(task, PIDTYPE_TGID) ?: tgid;
	rcu_read_unlock();
	return tgid;
}

/*
 * The address space of @tgid, whose leader may have exited. ktlb_process_put_mm() releases it.
 * Gives -ESRCH once every thread has exited, and -EAGAIN if none has an mm just now.
 */
struct mm_struct *ktlb_process_mm(struct pid *tgid)
{
	struct task_struct *leader, *thread;
	struct mm_struct *mm = NULL;
	int err = -ESRCH;

	rcu_read_lock();
	leader = pid_task(tgid, PIDTYPE_PID);
	if (leader && atomic_read(&leader->signal->live)) {
		err = -EAGAIN;
		for_each_thread(leader, thread) {
			mm = get_task_mm(thread);
			if (mm)
				break;
		}
	}
	rcu_read_unlock();
	return mm ?: ERR_PTR(err);
}

/*
 * Drops an mm_users reference. If the process has exited meanwhile it is the last one, and tearing
 * down an address space takes rmap locks and can wait for I/O. Leave that to the kernel's worker.
 */
void ktlb_process_put_mm(struct mm_struct *mm)
{
	mmput_async(mm);
}

/* A number that grows whenever the process changes a VMA, and perhaps at other times. */
static u64 vma_version(struct pid *tgid, struct mm_struct *mm)
{
#ifdef CONFIG_PER_VMA_LOCK
	return ktlb_mmap_write_count(mm);
#else
	/* Nothing counts the changes here, but a process has to run to make one. */
	struct task_struct *leader, *thread;
	u64 runtime = 0;

	rcu_read_lock();
	leader = pid_task(tgid, PIDTYPE_PID);
	if (leader) {
		runtime = READ_ONCE(leader->signal->sum_sched_runtime);
		for_each_thread(leader, thread)
			runtime += READ_ONCE(thread->se.sum_exec_runtime);
	}
	rcu_read_unlock();
	return runtime;
#endif
}

/*
 * The stamp of a process changes when one of its pages is unmapped or moved, which needs a TLB
 * flush, and when permissions change, which may need none. No TLB can hold a PROT_NONE page, so
 * such a page can go or move and leave the stamp as it is, as can any page where the kernel does
 * not count flushes. Reading it takes no lock.
 */
u64 ktlb_process_stamp(struct pid *tgid, struct mm_struct *mm)
{
	u64 stamp = ktlb_tlb_generation(mm) + vma_version(tgid, mm);

	/* Pairs with the atomic increment that a flush makes after it has changed the entries. */
	smp_rmb();
	return stamp;
}
