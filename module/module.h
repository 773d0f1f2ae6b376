/* SPDX-License-Identifier: GPL-2.0 */
/* The module's small services. Targets, their registry and the walker have their own headers. */
#ifndef KTLB_MODULE_H
#define KTLB_MODULE_H

#include <linux/kobject.h>
#include <linux/pid.h>

#include "core/env.h"

/* main.c. Runs the registry's review and each target's worker. */
extern struct workqueue_struct *ktlb_workqueue;

/* knobs.c. Each value stands alone, and is read with READ_ONCE(). */
struct ktlb_knobs {
	unsigned int theta_milli, psi, refresh_ms, max_kb;
};
extern struct ktlb_knobs ktlb_knobs;
extern const struct attribute_group ktlb_knobs_group;

/* memory.c */
unsigned long ktlb_memory_used(void);
unsigned int ktlb_memory_refusals(void);

/* process.c */
struct pid *ktlb_process_find(pid_t nr);
struct mm_struct *ktlb_process_mm(struct pid *tgid);
void ktlb_process_put_mm(struct mm_struct *mm);
u64 ktlb_process_stamp(struct pid *tgid, struct mm_struct *mm);

/* device.c */
int ktlb_device_init(void);
void ktlb_device_exit(void);

#endif
