/* SPDX-License-Identifier: GPL-2.0 */
/* The parts of a probe: timing a chase, reading the times, and asking the CPU. */
#ifndef KTLB_PROBE_H
#define KTLB_PROBE_H

#include "util/util.h"

/* chase.c. Fills in the times of @nr steps, whose pages are set and rise. Returns 0 or -ENOMEM. */
int chase_measure(const struct ktlb_paging *paging, struct ktlb_probe_step *steps, size_t nr,
		  unsigned int milliseconds, double *cycle_ns);

/* steps.c. Fills in the entries, the costs and the reach from the times of the steps. */
void steps_interpret(struct ktlb_probe *probe);

/* identify.c, one for each kind of CPU. Fills in what the CPU says of itself. */
void cpu_identify(struct ktlb_probe *probe);

#endif
