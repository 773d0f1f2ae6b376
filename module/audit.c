// SPDX-License-Identifier: GPL-2.0
/*
 * Two searches for changes that nobody has reported.
 *
 * The recheck finds pages that have gone or moved. It runs when the process's stamp has changed,
 * and walks the regions that the shadow holds. An mmu notifier would name the ranges, but
 * registering one takes the mmap write lock and every rmap lock of the process, in waits that
 * cannot be killed, and the process stops for as long as anyone else holds one of them.
 *
 * The audit finds whatever else the hooks have missed. It goes round the whole address space, one
 * step in each refresh period.
 */
#include <linux/sched/clock.h>
#include <linux/sizes.h>

#include "compat.h"
#include "target.h"

/* A step of the audit covers this share of the mapped pages, but no more than 1 GiB. */
#define AUDIT_STEPS 8
#define AUDIT_STEP_MAX_PAGES (SZ_1G >> PAGE_SHIFT)

/* Unless a reader is waiting for it, a recheck follows a rest of this many times the last one. */
#define RECHECK_REST 100
#define RECHECK_REST_MIN_MS 200
#define RECHECK_REST_MAX_MS 10000

/**
 * ktlb_recheck_needed() - whether pages may have gone or moved without a report
 * @target: the target, whose lock need not be held
 * @mm: its address space
 * @at_once: do not wait for the rest between two rechecks to end
 *
 * Return: true if a recheck should start.
 */
bool ktlb_recheck_needed(struct ktlb_target *target, struct mm_struct *mm, bool at_once)
{
	const struct ktlb_audit *audit = &target->audit;

	if (READ_ONCE(target->holds.complete) ||
	    (!at_once && time_before(jiffies, READ_ONCE(audit->next_recheck))))
		return false;
	return READ_ONCE(audit->stamp_unreliable) ||
	       READ_ONCE(audit->stamp) != ktlb_process_stamp(target->tgid, mm);
}

/* A walk of every known page is about to start, and will see all the changes so far. */
void ktlb_audit_restart(struct ktlb_target *target)
{
	WRITE_ONCE(target->audit.stamp, ktlb_process_stamp(target->tgid, target->mm));
	WRITE_ONCE(target->audit.stamp_unreliable, !KTLB_COUNTS_FLUSHES);
	target->audit.recheck = (struct ktlb_range){ 0 };
}

/* Told of each difference that a walk finds while audit.searching is set. */
void ktlb_audit_found(struct ktlb_target *target, const struct ktlb_diff *diff)
{
	/* A page is absent for a moment while it is replaced, as in a copy on write. */
	if (diff->was_mapped)
		ktlb_dirty_add(&target->audit.unsettled, diff->start, diff->end);

	spin_lock(&target->state_lock);
	if (target->holds.hooked && !ktlb_dirty_overlaps(&target->dirty, diff->start, diff->end))
		ktlb_suspects_add(&target->suspects, diff->start, diff->end);
	spin_unlock(&target->state_lock);
}

static int recheck(struct ktlb_target *target)
{
	struct ktlb_range *todo = &target->audit.recheck;
	u64 began_ns = local_clock(), rest_ms;
	int err = 0;

	while (!err && todo->start < todo->end) {
		struct ktlb_range held = ktlb_store_regions(&target->shadow.store, todo->start);

		err = ktlb_update_range(target, &held);
		todo->start = held.start;
	}
	rest_ms = (local_clock() - began_ns) * RECHECK_REST / NSEC_PER_MSEC;
	rest_ms = ktlb_min(ktlb_max(rest_ms, RECHECK_REST_MIN_MS), RECHECK_REST_MAX_MS);
	WRITE_ONCE(target->audit.next_recheck, jiffies + msecs_to_jiffies(rest_ms));
	return err;
}

/* Does what is left of the last step, or takes the next one if it is due. */
static int audit_step(struct ktlb_target *target)
{
	struct ktlb_range *step = &target->audit.step;
	int err;

	if (step->start == step->end) {
		u64 pages =
			ktlb_min(target->shadow.hist.pages / AUDIT_STEPS + 1, AUDIT_STEP_MAX_PAGES);

		if (!READ_ONCE(target->audit_due))
			return 0;
		WRITE_ONCE(target->audit_due, false);
		step->end = ktlb_store_skip(&target->shadow.store, step->start, pages);
	}
	err = ktlb_update_range(target, step);
	if (!err && step->end == KTLB_VPN_END) {
		*step = (struct ktlb_range){ 0 };
		target->audit.passes++;
	}
	return err;
}

/* Runs whichever search is due. The reported ranges must have been walked first. */
int ktlb_audit_run(struct ktlb_target *target, bool recheck_at_once)
{
	struct ktlb_audit *audit = &target->audit;
	struct ktlb_dirty *unsettled = &audit->unsettled;
	int err = 0;

	lockdep_assert_held(&target->lock);
	if (ktlb_recheck_needed(target, target->mm, recheck_at_once)) {
		ktlb_audit_restart(target);
		audit->recheck.end = KTLB_VPN_END;
	}
	audit->searching = true;
	if (audit->recheck.start < audit->recheck.end)
		err = recheck(target);
	if (!err)
		err = audit_step(target);
	audit->searching = false;

	for (size_t i = 0; i < unsettled->nr; i++)
		ktlb_update_soon(target, unsettled->at[i].start, unsettled->at[i].end);
	unsettled->nr = 0;
	if (err)
		ktlb_update_soon(target, 0, 0);
	return err;
}
