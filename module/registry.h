/* SPDX-License-Identifier: GPL-2.0 */
/* The list of targets. It uses targets and their sysfs files, which know nothing of it. */
#ifndef KTLB_REGISTRY_H
#define KTLB_REGISTRY_H

#include "target.h"

void ktlb_registry_init(struct kobject *root);
void ktlb_registry_exit(void);
struct ktlb_target *ktlb_registry_hold(struct pid *tgid, u32 flags, enum ktlb_caller caller);
void ktlb_registry_release(struct ktlb_target *target, u32 flags);
int ktlb_registry_track(struct pid *tgid);
int ktlb_registry_untrack(struct pid *tgid);
void ktlb_registry_review(void);

#endif
