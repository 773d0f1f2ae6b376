// SPDX-License-Identifier: GPL-2.0
/* From a PID to an address space. */
#include <linux/sched/mm.h>
#include <linux/sched/signal.h>
#include <linux/sched/task.h>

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
 * The address space of @tgid, whose leader may have exited. The caller does mmput().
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
