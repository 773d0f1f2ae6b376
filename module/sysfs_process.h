/* SPDX-License-Identifier: GPL-2.0 */
#ifndef KTLB_SYSFS_PROCESS_H
#define KTLB_SYSFS_PROCESS_H

#include "target.h"

int ktlb_sysfs_add(struct ktlb_target *target, struct kobject *root);

#endif
