// SPDX-License-Identifier: GPL-2.0
/*
 * Which processes are tracked, who wants them, and their end.
 *
 * Nothing that runs under the registry's mutex waits for a target's lock or for a process.
 */
#include <linux/sched.h>

#include "registry.h"
#include "sysfs_process.h"

/* How often each target is polled for an exit, an exec or a changed stamp. */
#define REVIEW_MS 100

static struct kobject *sysfs_root;
static DEFINE_MUTEX(registry_lock);
static LIST_HEAD(targets); /* holds a reference on each */
static LIST_HEAD(retired); /* closed targets, which unlock_registry() stops */

static void review(struct work_struct *work);
static DECLARE_DELAYED_WORK(review_work, review);

static void unlock_registry(void)
{
	struct ktlb_target *target, *next;
	LIST_HEAD(stopping);

	list_splice_init(&retired, &stopping);
	mutex_unlock(&registry_lock);
	list_for_each_entry_safe(target, next, &stopping, node) {
		ktlb_target_stop(target);
		kobject_put(&target->kobj);
	}
}

/*
 * kobject_del() waits for the readers of the target's files, and cannot be killed. So a target that
 * still has a caller stays on the list, and a later review retires it.
 */
static bool retire_if_unwanted(struct ktlb_target *target)
{
	lockdep_assert_held(&registry_lock);
	if (target->closed || !ktlb_target_close(target))
		return false;
	kobject_del(&target->kobj);
	list_move(&target->node, &retired);
	return true;
}

static struct ktlb_target *find(struct pid *tgid)
{
	struct ktlb_target *target;

	lockdep_assert_held(&registry_lock);
	list_for_each_entry(target, &targets, node) {
		if (target->tgid == tgid)
			return target;
		if (pid_nr(target->tgid) != pid_nr(tgid))
			continue;
		/* The PID has been reused, so one of the two processes is dead. */
		if (pid_has_task(target->tgid, PIDTYPE_PID))
			return ERR_PTR(-ESRCH);
		ktlb_target_set_exited(target);
		return retire_if_unwanted(target) ? NULL : ERR_PTR(-EAGAIN);
	}
	return NULL;
}

static struct ktlb_target *add(struct pid *tgid)
{
	struct ktlb_target *target = ktlb_target_create(tgid);
	int err;

	if (IS_ERR(target))
		return target;
	list_add(&target->node, &targets);
	queue_delayed_work(ktlb_workqueue, &review_work, 0);
	err = ktlb_sysfs_add(target, sysfs_root);
	if (err)
		retire_if_unwanted(target);
	return err ? ERR_PTR(err) : target;
}

/**
 * ktlb_registry_hold() - track a process, and return once its shadow is built
 * @tgid: the process
 * @flags: KTLB_ATTACH_* flags, which say what the holder will report
 * @caller: who is asking
 *
 * Return: the target, with a reference for the caller, or an error pointer.
 */
struct ktlb_target *ktlb_registry_hold(struct pid *tgid, u32 flags, enum ktlb_caller caller)
{
	struct ktlb_target *target;
	int err;

	if (mutex_lock_killable(&registry_lock))
		return ERR_PTR(-EINTR);
	target = find(tgid) ?: add(tgid);
	if (!IS_ERR(target)) {
		ktlb_target_hold(target, flags, 1);
		kobject_get(&target->kobj);
	}
	unlock_registry();
	if (IS_ERR(target))
		return target;

	err = ktlb_target_start(target, caller);
	if (err)
		ktlb_registry_release(target, flags);
	return err ? ERR_PTR(err) : target;
}

/* Undoes ktlb_registry_hold(), the caller's reference included. */
void ktlb_registry_release(struct ktlb_target *target, u32 flags)
{
	ktlb_target_hold(target, flags, -1);
	/* No signal ends the wait of a task that is exiting. The next review can do its part. */
	if (current->flags & PF_EXITING ? mutex_trylock(&registry_lock) :
					  !mutex_lock_killable(&registry_lock)) {
		retire_if_unwanted(target);
		unlock_registry();
	}
	kobject_put(&target->kobj);
}

/* sysfs has one hold at most, however often a process is written to the track file. */
int ktlb_registry_track(struct pid *tgid)
{
	struct ktlb_target *target = ktlb_registry_hold(tgid, 0, KTLB_CALLER_SYSFS);

	if (IS_ERR(target))
		return PTR_ERR(target);
	if (atomic_xchg(&target->held_by_sysfs, true))
		ktlb_registry_release(target, 0);
	else
		kobject_put(&target->kobj);
	return 0;
}

int ktlb_registry_untrack(struct pid *tgid)
{
	struct ktlb_target *target;
	int err = -ENOENT;

	if (mutex_lock_killable(&registry_lock))
		return -EINTR;
	target = find(tgid);
	if (!IS_ERR_OR_NULL(target) && atomic_xchg(&target->held_by_sysfs, false)) {
		ktlb_target_hold(target, 0, -1);
		retire_if_unwanted(target);
		err = 0;
	}
	unlock_registry();
	return err;
}

static void review(struct work_struct *work)
{
	unsigned long delay = msecs_to_jiffies(REVIEW_MS);
	struct ktlb_target *target, *next;

	if (!mutex_trylock(&registry_lock)) {
		queue_delayed_work(ktlb_workqueue, &review_work, 1);
		return;
	}
	list_for_each_entry_safe(target, next, &targets, node) {
		delay = ktlb_min(delay, ktlb_target_poll(target));
		retire_if_unwanted(target);
		cond_resched();
	}
	if (!list_empty(&targets))
		queue_delayed_work(ktlb_workqueue, &review_work, delay);
	unlock_registry();
}

/* Has every target polled now, because a knob has been turned. */
void ktlb_registry_review(void)
{
	mod_delayed_work(ktlb_workqueue, &review_work, 0);
}

void ktlb_registry_init(struct kobject *root)
{
	sysfs_root = root;
}

/* The caller has closed every way of adding a target, and no file is open. */
void ktlb_registry_exit(void)
{
	struct ktlb_target *target, *next;

	cancel_delayed_work_sync(&review_work);
	mutex_lock(&registry_lock);
	list_for_each_entry_safe(target, next, &targets, node) {
		ktlb_target_set_exited(target);
		/* Its last readers leave soon: none queues for an mmap lock during an unload. */
		kobject_del(&target->kobj);
		retire_if_unwanted(target);
	}
	unlock_registry();
}
