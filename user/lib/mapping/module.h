/* SPDX-License-Identifier: GPL-2.0 */
/* The client of /dev/ktlb. */
#ifndef KTLB_MAPPING_MODULE_H
#define KTLB_MAPPING_MODULE_H

#include "core/dirty.h"
#include "mapping/process.h"

/*
 * Adds to @changed the ranges in which the module's shadow has changed since the last call on
 * @device. The first call gives the whole address space. Returns 0 or -errno.
 */
int module_read_changes(int device, struct ktlb_dirty *changed);

#endif
