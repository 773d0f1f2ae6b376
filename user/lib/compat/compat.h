/* SPDX-License-Identifier: GPL-2.0 */
#ifndef KTLB_COMPAT_H
#define KTLB_COMPAT_H

#include "util/util.h"

/* The event of today that an event of release 1.0 stands for. */
struct ktlb_stream_event compat_event(const struct ktlb_event *event);

#endif
