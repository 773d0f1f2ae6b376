// SPDX-License-Identifier: GPL-2.0
/* A sync brings a target up to date: its address space, its shadow and its K. */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/sched/mm.h>

#include "target.h"

/*
 * How long each kind of caller polls a busy mmap lock. Then the worker gives up until its next run,
 * and the others queue for the lock. That makes rmmod fail, which an open file does in any case.
 */
static const unsigned int poll_us[] = {
	[KTLB_CALLER_WORKER] = 10000,
	[KTLB_CALLER_SYSFS] = 100000,
	[KTLB_CALLER_FILE] = 0,
	[KTLB_CALLER_HOOKED_FILE] = 0,
};

static void shadow_changed(void *context, struct ktlb_extents old, struct ktlb_extents new)
{
	struct ktlb_target *target = context;
	struct ktlb_diff diff = { 0 };
	u64 told = 0;

	/* A listener that is added after this test starts from the whole address space. */
	if (!target->audit.searching && list_empty(&target->listeners))
		return;
	while (ktlb_diff_next(old, new, &diff)) {
		if (diff.end > told) {
			told = ktlb_ceil(diff.end, KTLB_REGION_ORDER);
			ktlb_listeners_tell(target, diff.start, told);
		}
		if (target->audit.searching)
			ktlb_audit_found(target, &diff);
	}
}

/* Empties the shadow and lets go of the address space. */
void ktlb_sync_unbind(struct ktlb_target *target)
{
	if (target->mm)
		mmdrop(target->mm);
	WRITE_ONCE(target->mm, NULL);
	ktlb_shadow_clear(&target->shadow);
	ktlb_listeners_tell(target, 0, KTLB_VPN_END);
}

static void bind(struct ktlb_target *target, struct mm_struct *mm)
{
	ktlb_sync_unbind(target);
	mmgrab(mm);
	WRITE_ONCE(target->mm, mm);
	target->shadow.observer = shadow_changed;
	target->shadow.context = target;
	ktlb_update_soon(target, 0, KTLB_VPN_END);
}

static void choose_k(struct ktlb_target *target)
{
	unsigned int theta_milli = READ_ONCE(ktlb_knobs.theta_milli);
	unsigned int psi = READ_ONCE(ktlb_knobs.psi);

	ktlb_shadow_set_k(&target->shadow,
			  ktlb_kset_choose(&target->shadow.hist, theta_milli, psi));
	WRITE_ONCE(target->theta_milli, theta_milli);
	WRITE_ONCE(target->psi, psi);
}

/* Whether a sync has work to do besides the dirty ranges. It takes no lock. */
bool ktlb_sync_needed(struct ktlb_target *target, struct mm_struct *mm)
{
	if (READ_ONCE(target->error))
		return false;
	return mm != READ_ONCE(target->mm) ||
	       READ_ONCE(target->theta_milli) != READ_ONCE(ktlb_knobs.theta_milli) ||
	       READ_ONCE(target->psi) != READ_ONCE(ktlb_knobs.psi) ||
	       ktlb_recheck_needed(target, mm, false);
}

int ktlb_sync(struct ktlb_target *target, enum ktlb_caller caller)
{
	unsigned int refusals = ktlb_memory_refusals();
	struct mm_struct *mm = ktlb_process_mm(target->tgid);
	int err;

	lockdep_assert_held(&target->lock);
	if (IS_ERR(mm))
		return PTR_ERR(mm);
	if (mm != target->mm)
		bind(target, mm);
	target->walk.poll_us = poll_us[caller];
	target->walk.may_queue = caller != KTLB_CALLER_WORKER;
	err = ktlb_update_dirty(target);
	if (!err)
		err = ktlb_audit_run(target,
				     caller == KTLB_CALLER_SYSFS || caller == KTLB_CALLER_FILE);
	ktlb_process_put_mm(mm);

	if (err == -ENOMEM && refusals != ktlb_memory_refusals()) {
		pr_notice_ratelimited(
			"stopped tracking %d: raise /sys/kernel/ktlb/max_kb and track it again\n",
			pid_nr(target->tgid));
		ktlb_sync_unbind(target);
		err = -EDQUOT;
		WRITE_ONCE(target->error, err);
	}
	if (!err)
		choose_k(target);
	return err;
}
