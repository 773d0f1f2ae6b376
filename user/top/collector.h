/* SPDX-License-Identifier: GPL-2.0 */
/* The thread that reads the target and makes frames, so that no scan holds up the keyboard. */
#ifndef KTLB_TOP_COLLECTOR_H
#define KTLB_TOP_COLLECTOR_H

#include "top/frame.h"

struct collector;

/*
 * For the screen, the first frame comes at once, before there are samples. With settings->batch it
 * comes after an interval. Returns NULL and sets errno.
 */
struct collector *collector_start(struct settings *settings);
/* Becomes readable when collector_take() has something new. */
int collector_fd(const struct collector *collector);
/* The oldest frame not yet taken, which is then the caller's; or NULL. */
struct frame *collector_take(struct collector *collector);
/* Whether every frame has been taken and none will follow. *@error is NULL unless it failed. */
bool collector_done(struct collector *collector, const struct ktlb_error **error);
/* Zeroes the counters, and goes on with @knobs. */
void collector_restart(struct collector *collector, struct ktlb_knobs knobs);
/* Makes the last frame come soon, and sends @signal to a traced command. Async-signal-safe. */
void collector_interrupt(struct collector *collector, int signal);
/* Ends a traced command. If a long scan keeps the thread busy, it is left to end with ktlbtop. */
void collector_stop(struct collector *collector);

#endif
