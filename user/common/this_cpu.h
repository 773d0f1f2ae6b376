/* SPDX-License-Identifier: GPL-2.0 */
/* The TLB behind --cpu host. */
#ifndef KTLB_COMMON_THIS_CPU_H
#define KTLB_COMMON_THIS_CPU_H

#include "util/util.h"

/* Makes @config model this machine's TLB. The first call probes it, which takes half a second. */
int this_cpu_configure(struct ktlb_config *config, struct ktlb_error *error);
/* What that call found, or NULL if there has been none. */
const struct ktlb_probe *this_cpu_probe(void);

#endif
