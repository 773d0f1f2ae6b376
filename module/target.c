// SPDX-License-Identifier: GPL-2.0
/* A target's life, and the ways in to its shadow. */
#include "target.h"

#define BUFFER_BYTES (KTLB_WALK_EXTENTS * sizeof(struct ktlb_extent))

/* Adds a hold with these KTLB_ATTACH_* @flags if @count is 1, and drops one if it is -1. */
void ktlb_target_hold(struct ktlb_target *target, u32 flags, int count)
{
	struct ktlb_holds *holds = &target->holds;

	spin_lock(&target->state_lock);
	/* What changed before these hooks were attached has gone unreported. */
	if ((flags & KTLB_ATTACH_HOOKED && !holds->hooked) ||
	    (flags & KTLB_ATTACH_COMPLETE && !holds->complete))
		ktlb_dirty_add(&target->dirty, 0, KTLB_VPN_END);
	WRITE_ONCE(holds->all, holds->all + count);
	if (flags & KTLB_ATTACH_HOOKED)
		holds->hooked += count;
	if (flags & KTLB_ATTACH_COMPLETE)
		WRITE_ONCE(holds->complete, holds->complete + count);
	if (flags & KTLB_ATTACH_NO_AUDIT)
		holds->no_audit += count;
	if (!holds->hooked)
		target->suspects.nr = 0;
	spin_unlock(&target->state_lock);
}

static void report_range(struct ktlb_target *target, struct ktlb_range range)
{
	/* In this order, so that the audit either sees it dirty or has its suspect cleared. */
	ktlb_update_soon(target, range.start, range.end);
	spin_lock(&target->state_lock);
	ktlb_suspects_clear(&target->suspects, range);
	spin_unlock(&target->state_lock);
}

/* Takes the ranges of one KTLB_IOC_DIRTY. With @all, the whole address space is dirty too. */
void ktlb_target_report(struct ktlb_target *target, const struct ktlb_range *ranges, size_t nr,
			bool all)
{
	for (size_t i = 0; i < nr; i++)
		report_range(target, ranges[i]);
	if (all)
		report_range(target, (struct ktlb_range){ 0, KTLB_VPN_END });
	spin_lock(&target->state_lock);
	ktlb_suspects_age(&target->suspects);
	spin_unlock(&target->state_lock);
}

/* Each refresh period brings a full rescan, or a step of the audit where hooks serve. */
static void refresh(struct ktlb_target *target)
{
	struct ktlb_holds holds;

	spin_lock(&target->state_lock);
	holds = target->holds;
	spin_unlock(&target->state_lock);

	if (!holds.hooked) {
		ktlb_update_soon(target, 0, KTLB_VPN_END);
	} else if (holds.no_audit < holds.all) {
		WRITE_ONCE(target->audit_due, true);
		ktlb_update_soon(target, 0, 0);
	}
}

/**
 * ktlb_target_poll() - notice an exit, and have the worker run if it has anything to do
 * @target: a target that is not closed
 *
 * It never sleeps, so one target cannot hold up the next.
 *
 * Return: the jiffies until the next refresh, or ULONG_MAX.
 */
unsigned long ktlb_target_poll(struct ktlb_target *target)
{
	unsigned long period = msecs_to_jiffies(READ_ONCE(ktlb_knobs.refresh_ms));
	struct mm_struct *mm = ktlb_process_mm(target->tgid);
	unsigned long age = jiffies - target->refreshed;

	if (mm == ERR_PTR(-ESRCH))
		ktlb_target_set_exited(target);
	if (!IS_ERR(mm)) {
		if (ktlb_sync_needed(target, mm))
			ktlb_update_soon(target, 0, 0);
		ktlb_process_put_mm(mm);
	}
	if (!period)
		return ULONG_MAX;
	if (age < period)
		return period - age;
	target->refreshed = jiffies;
	refresh(target);
	return period;
}

static void leave(struct ktlb_target *target)
{
	spin_lock(&target->state_lock);
	target->nr_callers--;
	spin_unlock(&target->state_lock);
}

static int enter(struct ktlb_target *target)
{
	bool unwanted;
	int err;

	spin_lock(&target->state_lock);
	unwanted = ktlb_target_unwanted(target);
	target->nr_callers += !unwanted;
	spin_unlock(&target->state_lock);
	if (unwanted)
		return -ESRCH;

	err = mutex_lock_killable(&target->lock);
	if (err)
		leave(target);
	return err;
}

void ktlb_target_unlock(struct ktlb_target *target)
{
	mutex_unlock(&target->lock);
	leave(target);
}

/**
 * ktlb_target_lock() - take target->lock to read the shadow
 * @target: a target on which the caller holds a reference
 * @caller: who is asking
 * @sync: first apply every change known so far, and the knobs
 *
 * Return: 0 with the lock held, or an error without it.
 */
int ktlb_target_lock(struct ktlb_target *target, enum ktlb_caller caller, bool sync)
{
	int err = enter(target);

	if (err)
		return err;
	err = target->error;
	if (!err && sync)
		err = ktlb_sync(target, caller);
	if (err)
		ktlb_target_unlock(target);
	return err;
}

/* Builds the shadow for a new holder. A target that ran into max_kb gets another chance. */
int ktlb_target_start(struct ktlb_target *target, enum ktlb_caller caller)
{
	int err = enter(target);

	if (err)
		return err;
	WRITE_ONCE(target->error, 0);
	err = ktlb_sync(target, caller);
	ktlb_target_unlock(target);
	return err;
}

int ktlb_target_status(struct ktlb_target *target, enum ktlb_caller caller,
		       struct ktlb_status *status)
{
	int err = ktlb_target_lock(target, caller, true);

	if (err)
		return err;
	ktlb_shadow_status(&target->shadow, status);
	status->full_scans = target->full_scans;
	status->updates = target->updates;
	status->audit_passes = target->audit.passes;
	spin_lock(&target->state_lock);
	status->missed_pages = target->suspects.missed_pages;
	spin_unlock(&target->state_lock);
	ktlb_target_unlock(target);
	return 0;
}

static void target_work(struct work_struct *work)
{
	struct ktlb_target *target = container_of(work, struct ktlb_target, work.work);

	if (!mutex_trylock(&target->lock)) {
		ktlb_update_soon(target, 0, 0);
		return;
	}
	if (!target->error)
		ktlb_sync(target, KTLB_CALLER_WORKER);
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
	target->walk.out = buffer;
	target->walk.room = KTLB_WALK_EXTENTS;
	target->tgid = get_pid(tgid);
	target->refreshed = target->audit.next_recheck = jiffies;
	INIT_LIST_HEAD(&target->node);
	INIT_LIST_HEAD(&target->listeners);
	mutex_init(&target->lock);
	spin_lock_init(&target->state_lock);
	INIT_DELAYED_WORK(&target->work, target_work);
	kobject_init(&target->kobj, &target_type);
	return target;
}

/* From here on, new callers get -ESRCH whatever holds remain. */
void ktlb_target_set_exited(struct ktlb_target *target)
{
	spin_lock(&target->state_lock);
	WRITE_ONCE(target->exited, true);
	spin_unlock(&target->state_lock);
}

/* Closes the target if it is unwanted and has no callers, and says whether it did. */
bool ktlb_target_close(struct ktlb_target *target)
{
	bool closed;

	spin_lock(&target->state_lock);
	closed = ktlb_target_unwanted(target) && !target->nr_callers;
	target->closed = closed;
	spin_unlock(&target->state_lock);
	return closed;
}

/*
 * Frees the shadow of a closed target. Open files may keep the struct itself a while longer.
 * It waits only for the worker, which gives up at its next step.
 */
void ktlb_target_stop(struct ktlb_target *target)
{
	WARN_ON_ONCE(!target->closed);
	cancel_delayed_work_sync(&target->work);
	ktlb_sync_unbind(target);
	ktlb_core_free(target->walk.out, BUFFER_BYTES);
	target->walk.out = NULL;
}
