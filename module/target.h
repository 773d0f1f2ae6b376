/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A target is a tracked process.
 *
 * Lock order: the registry's mutex, target->lock, the mmap lock, target->dirty_lock.
 * The mmu notifier runs under mm locks and in reclaim, so it takes only the last.
 */
#ifndef KTLB_TARGET_H
#define KTLB_TARGET_H

#include <linux/mmu_notifier.h>
#include <linux/mutex.h>
#include <linux/workqueue.h>

#include "core/dirty.h"
#include "core/shadow.h"
#include "module.h"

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

/* Why a target is being kept. */
enum ktlb_hold {
	KTLB_HOLD_SYSFS,
	KTLB_HOLD_FILE,
	KTLB_HOLD_HOOKED_FILE,
	KTLB_NR_HOLDS,
};

struct ktlb_target {
	struct kobject kobj; /* counts the references */
	struct pid *tgid;

	/* Under the registry's mutex. */
	struct list_head node;
	unsigned int holds[KTLB_NR_HOLDS];
	unsigned long refreshed; /* jiffies */

	struct mutex lock;    /* guards this group */
	int error;	      /* why tracking has stopped */
	struct mm_struct *mm; /* the notifier's, which holds it by mmgrab() */
	struct mmu_notifier notifier;
	struct ktlb_shadow shadow;
	u64 full_scans, updates;
	struct ktlb_dirty walking;
	struct ktlb_extent *buffer;
	struct ktlb_reader readers[KTLB_READERS]; /* the latest first */

	spinlock_t dirty_lock; /* guards this group */
	struct ktlb_dirty dirty;
	bool stopped;
	struct delayed_work work;
};

/* target.c */
struct ktlb_target *ktlb_target_create(struct pid *tgid);
void ktlb_target_stop(struct ktlb_target *target);
void ktlb_target_mark(struct ktlb_target *target, u64 start, u64 end);
void ktlb_target_kick(struct ktlb_target *target);
void ktlb_target_retry(struct ktlb_target *target);
int ktlb_target_lock(struct ktlb_target *target, bool sync);
int ktlb_target_status(struct ktlb_target *target, struct ktlb_status *status);

/* registry.c */
extern struct workqueue_struct *ktlb_workqueue;
int ktlb_registry_init(struct kobject *root);
void ktlb_registry_exit(void);
struct ktlb_target *ktlb_registry_hold(struct pid *tgid, enum ktlb_hold hold);
void ktlb_registry_release(struct ktlb_target *target, enum ktlb_hold hold);
int ktlb_registry_untrack(struct pid *tgid);
void ktlb_registry_review(void);

/* sysfs_process.c */
extern const struct attribute_group *ktlb_process_groups[];
int ktlb_sysfs_add(struct ktlb_target *target, struct kobject *root);

#endif
