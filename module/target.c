// SPDX-License-Identifier: GPL-2.0
/* Keeps one target's shadow current, by walking again the ranges that are marked dirty. */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/sched/mm.h>

#include "target.h"
#include "walk.h"

/* Changes come in bursts, and migrations end: wait this long before a walk. */
#define SETTLE_MS 50
#define BUFFER_BYTES (KTLB_WALK_EXTENTS * sizeof(struct ktlb_extent))

/* Asks for a walk of [start, end) soon. Safe in any context but NMI. */
void ktlb_target_mark(struct ktlb_target *target, u64 start, u64 end)
{
	unsigned long flags;

	spin_lock_irqsave(&target->dirty_lock, flags);
	ktlb_dirty_add(&target->dirty, start, end);
	if (!target->stopped)
		queue_delayed_work(ktlb_workqueue, &target->work, msecs_to_jiffies(SETTLE_MS));
	spin_unlock_irqrestore(&target->dirty_lock, flags);
}

/* Asks for a look at the knobs, and at whether the process has called exec. */
void ktlb_target_kick(struct ktlb_target *target)
{
	ktlb_target_mark(target, 0, 0);
}

/* The end, not the start: by now the entries have their new values, or are migration entries. */
static void notifier_range_end(struct mmu_notifier *notifier,
			       const struct mmu_notifier_range *range)
{
	ktlb_target_mark(container_of(notifier, struct ktlb_target, notifier),
			 range->start >> PAGE_SHIFT,
			 /* Some callers pass -1 for "to the end". */
			 (ktlb_min(range->end, TASK_SIZE_MAX) + PAGE_SIZE - 1) >> PAGE_SHIFT);
}

static void notifier_release(struct mmu_notifier *notifier, struct mm_struct *mm)
{
	ktlb_registry_review();
}

static const struct mmu_notifier_ops notifier_ops = {
	.invalidate_range_end = notifier_range_end,
	.release = notifier_release,
};

static void unbind(struct ktlb_target *target)
{
	lockdep_assert_held(&target->lock);
	if (target->mm)
		mmu_notifier_unregister(&target->notifier, target->mm);
	WRITE_ONCE(target->mm, NULL);
	ktlb_shadow_clear(&target->shadow);
}

static int bind(struct ktlb_target *target, struct mm_struct *mm)
{
	int err;

	unbind(target);
	target->notifier = (struct mmu_notifier){ .ops = &notifier_ops };
	err = mmu_notifier_register(&target->notifier, mm);
	if (err)
		return err;
	WRITE_ONCE(target->mm, mm);
	ktlb_target_mark(target, 0, KTLB_VPN_END);
	return 0;
}

/* Ends a step of @range after a buffer's worth of known extents, to bound its scratch memory. */
static u64 step_end(const struct ktlb_target *target, struct ktlb_range range)
{
	for (size_t nr = 0; range.start + KTLB_WALK_EXTENTS < range.end;) {
		struct ktlb_extents list = ktlb_store_seek(&target->shadow.store, range.start);

		if (!list.nr)
			break;
		range.start = ktlb_extent_end(&list.at[list.nr - 1]);
		nr += list.nr;
		if (nr >= KTLB_WALK_EXTENTS)
			return ktlb_min(ktlb_ceil(range.start, KTLB_LEAF_2M), range.end);
	}
	return range.end;
}

/* On failure, leaves in @range what is still to do. */
static int update_range(struct ktlb_target *target, struct ktlb_range *range)
{
	struct ktlb_walk walk = { .out = target->buffer, .room = KTLB_WALK_EXTENTS };

	while (range->start < range->end) {
		struct ktlb_range done;
		int err;

		walk.todo = (struct ktlb_range){ range->start, step_end(target, *range) };
		err = ktlb_walk(target->mm, &walk);
		if (err)
			return err;
		if (ktlb_dirty_widen(range, walk.out, walk.nr))
			continue;

		done = (struct ktlb_range){ range->start, walk.todo.start };
		err = ktlb_shadow_replace(&target->shadow, done,
					  (struct ktlb_extents){ walk.out, walk.nr });
		if (err)
			return err;
		/* No notifier tells of a migration's end, so come back until it is over. */
		if (walk.migrating.end)
			ktlb_target_mark(target, walk.migrating.start, walk.migrating.end);
		range->start = done.end;
	}
	return 0;
}

static int update_dirty(struct ktlb_target *target)
{
	struct ktlb_dirty *walking = &target->walking;
	int err = 0;

	spin_lock_irq(&target->dirty_lock);
	memcpy(walking, &target->dirty, offsetof(struct ktlb_dirty, at[target->dirty.nr]));
	target->dirty.nr = 0;
	spin_unlock_irq(&target->dirty_lock);

	for (size_t i = 0; i < walking->nr; i++) {
		struct ktlb_range *range = &walking->at[i];
		bool whole = !range->start && range->end == KTLB_VPN_END;

		if (!err)
			err = update_range(target, range);
		if (err)
			ktlb_target_mark(target, range->start, range->end);
		else if (whole)
			target->full_scans++;
		else
			target->updates++;
	}
	return err;
}

static int sync_locked(struct ktlb_target *target)
{
	unsigned int refusals = ktlb_memory_refusals();
	struct mm_struct *mm = ktlb_process_mm(target->tgid);
	int err = 0;

	if (IS_ERR(mm))
		return PTR_ERR(mm);
	if (mm != target->mm)
		err = bind(target, mm);
	if (!err)
		err = update_dirty(target);
	mmput(mm);

	if (err == -ENOMEM && refusals != ktlb_memory_refusals()) {
		pr_notice_ratelimited(
			"stopped tracking %d: raise /sys/kernel/ktlb/max_kb and track it again\n",
			pid_nr(target->tgid));
		unbind(target);
		target->error = err = -EDQUOT;
	}
	if (!err)
		ktlb_shadow_set_k(&target->shadow,
				  ktlb_kset_choose(&target->shadow.hist,
						   READ_ONCE(ktlb_knobs.theta_milli),
						   READ_ONCE(ktlb_knobs.psi)));
	return err;
}

/**
 * ktlb_target_lock() - take target->lock to read the shadow
 * @target: a target on which the caller holds a reference
 * @sync: first apply every change reported so far, and the knobs
 *
 * Return: 0 with the lock held, or an error without it.
 */
int ktlb_target_lock(struct ktlb_target *target, bool sync)
{
	int err = mutex_lock_killable(&target->lock);

	if (err)
		return err;
	err = target->error;
	if (!err && sync)
		err = sync_locked(target);
	if (err)
		mutex_unlock(&target->lock);
	return err;
}

int ktlb_target_status(struct ktlb_target *target, struct ktlb_status *status)
{
	int err = ktlb_target_lock(target, true);

	if (err)
		return err;
	ktlb_shadow_status(&target->shadow, status);
	status->full_scans = target->full_scans;
	status->updates = target->updates;
	mutex_unlock(&target->lock);
	return 0;
}

/* Gives a target that ran into max_kb another chance. */
void ktlb_target_retry(struct ktlb_target *target)
{
	if (mutex_lock_killable(&target->lock))
		return;
	if (target->error == -EDQUOT)
		target->error = 0;
	mutex_unlock(&target->lock);
}

static void target_work(struct work_struct *work)
{
	struct ktlb_target *target = container_of(work, struct ktlb_target, work.work);

	if (!ktlb_target_lock(target, true))
		mutex_unlock(&target->lock);
}

static void target_free(struct kobject *kobj)
{
	struct ktlb_target *target = container_of(kobj, struct ktlb_target, kobj);

	put_pid(target->tgid);
	mutex_destroy(&target->lock);
	ktlb_core_free(target, sizeof(*target));
}

static const struct kobj_type target_type = {
	.release = target_free,
	.sysfs_ops = &kobj_sysfs_ops,
	.default_groups = ktlb_process_groups,
};

/* Returns a target with one reference and an empty shadow, which the first sync fills. */
struct ktlb_target *ktlb_target_create(struct pid *tgid)
{
	unsigned int refusals = ktlb_memory_refusals();
	struct ktlb_target *target = ktlb_core_alloc(sizeof(*target));
	struct ktlb_extent *buffer = ktlb_core_alloc(BUFFER_BYTES);

	if (!target || !buffer) {
		ktlb_core_free(buffer, BUFFER_BYTES);
		ktlb_core_free(target, sizeof(*target));
		return ERR_PTR(refusals != ktlb_memory_refusals() ? -EDQUOT : -ENOMEM);
	}
	memset(target, 0, sizeof(*target));
	target->buffer = buffer;
	target->tgid = get_pid(tgid);
	target->refreshed = jiffies;
	INIT_LIST_HEAD(&target->node);
	mutex_init(&target->lock);
	spin_lock_init(&target->dirty_lock);
	INIT_DELAYED_WORK(&target->work, target_work);
	kobject_init(&target->kobj, &target_type);
	return target;
}

/* Frees the shadow and lets go of the process. Open files may keep the husk a while longer. */
void ktlb_target_stop(struct ktlb_target *target)
{
	spin_lock_irq(&target->dirty_lock);
	target->stopped = true;
	spin_unlock_irq(&target->dirty_lock);
	cancel_delayed_work_sync(&target->work);

	mutex_lock(&target->lock);
	target->error = -ESRCH;
	unbind(target);
	ktlb_core_free(target->buffer, BUFFER_BYTES);
	target->buffer = NULL;
	mutex_unlock(&target->lock);
}
