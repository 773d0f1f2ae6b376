/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A target is a tracked process, with its shadow.
 *
 * Lock order: target->lock, the mmap read lock, target->state_lock.
 *
 * A process's mmap lock can stay taken for ever, for instance behind a frozen filesystem. A caller
 * of ktlb_target_lock() may wait for it with target->lock held. Both waits are killable, and
 * nothing else waits for either lock: the worker only tries them, and a target is not stopped until
 * its last caller has left.
 */
#ifndef KTLB_TARGET_H
#define KTLB_TARGET_H

#include <linux/mutex.h>
#include <linux/workqueue.h>

#include "core/dirty.h"
#include "core/shadow.h"
#include "module.h"
#include "suspects.h"
#include "walk.h"

#define KTLB_WALK_EXTENTS 1024
#define KTLB_READERS 16

/* Where a reader of a long sysfs file has got to. */
struct ktlb_reader {
	const struct file *file; /* compared, never followed */
	const void *kind;
	loff_t offset;
	u64 next_key;
	u8 sent, length;
	char line[46];
};

/* An open file that wants to know where the shadow changes. */
struct ktlb_listener {
	struct list_head node;
	struct ktlb_dirty changed;
};

/* How many want the target kept, and how many of them gave each KTLB_ATTACH_* flag. */
struct ktlb_holds {
	int all, hooked, complete, no_audit;
};

enum ktlb_caller {
	KTLB_CALLER_WORKER,
	KTLB_CALLER_SYSFS,
	KTLB_CALLER_FILE,
	KTLB_CALLER_HOOKED_FILE,
};

/* The search for changes that nobody has reported. audit.c explains it. */
struct ktlb_audit {
	bool searching;		   /* the walk in progress is one of these two: */
	struct ktlb_range step;	   /* what is left of the audit's step */
	struct ktlb_range recheck; /* what is left of the recheck */
	u64 passes;
	u64 stamp;		     /* ktlb_process_stamp() when the last recheck began */
	bool stamp_unreliable;	     /* the shadow has pages that can move and leave it as it is */
	unsigned long next_recheck;  /* jiffies */
	struct ktlb_dirty unsettled; /* where the recheck found pages gone */
};

struct ktlb_target {
	struct kobject kobj; /* counts the references */
	struct pid *tgid;
	atomic_t held_by_sysfs;
	bool audit_due; /* set by the poll, and cleared by the sync that takes the step */

	/* Under the registry's mutex. */
	struct list_head node;
	unsigned long refreshed; /* jiffies */

	struct mutex lock;    /* guards this group */
	int error;	      /* why tracking has stopped */
	struct mm_struct *mm; /* held by mmgrab(), which keeps none of its memory */
	struct ktlb_shadow shadow;
	unsigned int theta_milli, psi; /* that K was chosen with */
	u64 full_scans, updates;
	bool in_full_scan;
	struct ktlb_dirty walking;
	struct ktlb_walk walk;
	struct ktlb_audit audit;
	struct ktlb_reader readers[KTLB_READERS]; /* the latest first */

	spinlock_t state_lock; /* guards this group */
	struct ktlb_holds holds;
	unsigned int nr_callers; /* between ktlb_target_lock() and ktlb_target_unlock() */
	bool exited, closed;
	struct ktlb_dirty dirty;
	struct ktlb_suspects suspects;
	struct list_head listeners;
	struct delayed_work work;
};

/* Whether the process has exited or the last hold has gone. */
static inline bool ktlb_target_unwanted(const struct ktlb_target *target)
{
	return READ_ONCE(target->exited) || !READ_ONCE(target->holds.all);
}

/* target.c */
struct ktlb_target *ktlb_target_create(struct pid *tgid);
void ktlb_target_hold(struct ktlb_target *target, u32 flags, int count);
void ktlb_target_report(struct ktlb_target *target, const struct ktlb_range *ranges, size_t nr,
			bool all);
unsigned long ktlb_target_poll(struct ktlb_target *target);
int ktlb_target_lock(struct ktlb_target *target, enum ktlb_caller caller, bool sync);
void ktlb_target_unlock(struct ktlb_target *target);
int ktlb_target_start(struct ktlb_target *target, enum ktlb_caller caller);
int ktlb_target_status(struct ktlb_target *target, enum ktlb_caller caller,
		       struct ktlb_status *status);
void ktlb_target_set_exited(struct ktlb_target *target);
bool ktlb_target_close(struct ktlb_target *target);
void ktlb_target_stop(struct ktlb_target *target);

/* sync.c */
int ktlb_sync(struct ktlb_target *target, enum ktlb_caller caller);
bool ktlb_sync_needed(struct ktlb_target *target, struct mm_struct *mm);
void ktlb_sync_unbind(struct ktlb_target *target);

/* audit.c */
bool ktlb_recheck_needed(struct ktlb_target *target, struct mm_struct *mm, bool at_once);
void ktlb_audit_restart(struct ktlb_target *target);
int ktlb_audit_run(struct ktlb_target *target, bool recheck_at_once);
void ktlb_audit_found(struct ktlb_target *target, const struct ktlb_diff *diff);

/* update.c */
void ktlb_update_soon(struct ktlb_target *target, u64 start, u64 end);
int ktlb_update_range(struct ktlb_target *target, struct ktlb_range *range);
int ktlb_update_dirty(struct ktlb_target *target);

/* listeners.c */
void ktlb_listener_add(struct ktlb_target *target, struct ktlb_listener *listener);
void ktlb_listener_remove(struct ktlb_target *target, struct ktlb_listener *listener);
void ktlb_listener_take(struct ktlb_target *target, struct ktlb_listener *listener,
			struct ktlb_changes_arg *changes);
void ktlb_listeners_tell(struct ktlb_target *target, u64 start, u64 end);

#endif
