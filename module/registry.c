// SPDX-License-Identifier: GPL-2.0
/* Which processes are tracked, who wants them, and their end. */
#include <linux/sched/mm.h>

#include "target.h"

/* The notifier reports nearly every exit and exec at once, but not one whose mm lives on. */
#define REVIEW_MS 1000U

struct workqueue_struct *ktlb_workqueue;

static struct kobject *sysfs_root;
static DEFINE_MUTEX(registry_lock);
static LIST_HEAD(targets); /* holds a reference on each */

static void review(struct work_struct *work);
static DECLARE_DELAYED_WORK(review_work, review);

static void retire(struct ktlb_target *target)
{
	lockdep_assert_held(&registry_lock);
	list_del_init(&target->node);
	kobject_del(&target->kobj);
	ktlb_target_stop(target);
	kobject_put(&target->kobj);
}

static struct ktlb_target *find(struct pid *tgid)
{
	struct ktlb_target *target;

	lockdep_assert_held(&registry_lock);
	list_for_each_entry(target, &targets, node) {
		if (target->tgid == tgid)
			return target;
		if (pid_nr(target->tgid) == pid_nr(tgid)) {
			/* One of the two is dead. Keep the entry only if it is not. */
			if (pid_has_task(target->tgid, PIDTYPE_PID))
				return ERR_PTR(-ESRCH);
			retire(target);
			break;
		}
	}
	return NULL;
}

static struct ktlb_target *add(struct pid *tgid)
{
	struct ktlb_target *target = ktlb_target_create(tgid);
	int err;

	if (IS_ERR(target))
		return target;
	err = ktlb_sysfs_add(target, sysfs_root);
	if (err) {
		ktlb_target_stop(target);
		kobject_put(&target->kobj);
		return ERR_PTR(err);
	}
	list_add(&target->node, &targets);
	ktlb_registry_review();
	return target;
}

static void drop_hold(struct ktlb_target *target, enum ktlb_hold hold)
{
	if (list_empty(&target->node) || !target->holds[hold])
		return;
	target->holds[hold]--;
	if (!memchr_inv(target->holds, 0, sizeof(target->holds)))
		retire(target);
}

/**
 * ktlb_registry_hold() - track a process, and return once its shadow is built
 * @tgid: the process
 * @hold: who wants it; holds by sysfs do not add up
 *
 * Return: the target, with a reference for the caller, or an error pointer.
 */
struct ktlb_target *ktlb_registry_hold(struct pid *tgid, enum ktlb_hold hold)
{
	struct ktlb_target *target;
	bool added = false;
	int err;

	if (mutex_lock_killable(&registry_lock))
		return ERR_PTR(-EINTR);
	target = find(tgid);
	/* What changed before these hooks were attached has gone unreported. */
	if (!IS_ERR_OR_NULL(target) && hold == KTLB_HOLD_HOOKED_FILE && !target->holds[hold])
		ktlb_target_mark(target, 0, KTLB_VPN_END);
	if (!target)
		target = add(tgid);
	if (!IS_ERR(target)) {
		added = hold != KTLB_HOLD_SYSFS || !target->holds[hold];
		target->holds[hold] += added;
		kobject_get(&target->kobj);
	}
	mutex_unlock(&registry_lock);
	if (IS_ERR(target))
		return target;

	ktlb_target_retry(target);
	err = ktlb_target_lock(target, true);
	if (!err) {
		mutex_unlock(&target->lock);
		return target;
	}
	if (added)
		ktlb_registry_release(target, hold);
	else
		kobject_put(&target->kobj);
	return ERR_PTR(err);
}

/* Undoes ktlb_registry_hold(), the caller's reference included. */
void ktlb_registry_release(struct ktlb_target *target, enum ktlb_hold hold)
{
	mutex_lock(&registry_lock);
	drop_hold(target, hold);
	mutex_unlock(&registry_lock);
	kobject_put(&target->kobj);
}

int ktlb_registry_untrack(struct pid *tgid)
{
	struct ktlb_target *target;
	int err = -ENOENT;

	if (mutex_lock_killable(&registry_lock))
		return -EINTR;
	target = find(tgid);
	if (!IS_ERR_OR_NULL(target) && target->holds[KTLB_HOLD_SYSFS]) {
		drop_hold(target, KTLB_HOLD_SYSFS);
		err = 0;
	}
	mutex_unlock(&registry_lock);
	return err;
}

/* Returns the jiffies until the target next needs attention. */
static unsigned long review_target(struct ktlb_target *target)
{
	unsigned long period = msecs_to_jiffies(READ_ONCE(ktlb_knobs.refresh_ms));
	struct mm_struct *mm = ktlb_process_mm(target->tgid);
	unsigned long age = jiffies - target->refreshed;

	if (mm == ERR_PTR(-ESRCH)) {
		retire(target);
		return ULONG_MAX;
	}
	if (!IS_ERR(mm))
		mmput(mm);
	ktlb_target_kick(target);

	if (!period || target->holds[KTLB_HOLD_HOOKED_FILE])
		return ULONG_MAX;
	if (age < period)
		return period - age;
	target->refreshed = jiffies;
	ktlb_target_mark(target, 0, KTLB_VPN_END);
	return period;
}

static void review(struct work_struct *work)
{
	unsigned long delay = msecs_to_jiffies(REVIEW_MS);
	struct ktlb_target *target, *next;

	mutex_lock(&registry_lock);
	list_for_each_entry_safe(target, next, &targets, node) {
		delay = ktlb_min(delay, review_target(target));
		cond_resched();
	}
	if (!list_empty(&targets))
		queue_delayed_work(ktlb_workqueue, &review_work, delay);
	mutex_unlock(&registry_lock);
}

/* Has every target looked at now: a process has exited or a knob has turned. Never sleeps. */
void ktlb_registry_review(void)
{
	mod_delayed_work(ktlb_workqueue, &review_work, 0);
}

int ktlb_registry_init(struct kobject *root)
{
	sysfs_root = root;
	ktlb_workqueue = alloc_workqueue("ktlb", WQ_UNBOUND | WQ_FREEZABLE, 0);
	return ktlb_workqueue ? 0 : -ENOMEM;
}

/* The caller has closed every way of adding a target. */
void ktlb_registry_exit(void)
{
	struct ktlb_target *target, *next;

	mutex_lock(&registry_lock);
	list_for_each_entry_safe(target, next, &targets, node)
		retire(target);
	mutex_unlock(&registry_lock);
	cancel_delayed_work_sync(&review_work);
	destroy_workqueue(ktlb_workqueue);
}
