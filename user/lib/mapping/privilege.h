/* SPDX-License-Identifier: GPL-2.0 */
/* What to advise when the kernel refuses a call. */
#ifndef KTLB_PRIVILEGE_H
#define KTLB_PRIVILEGE_H

#include <linux/capability.h>

/*
 * The remedy for a refusal that @capability, CAP_SYS_ADMIN or CAP_SYS_PTRACE, would have lifted.
 * It is "run as root" only for someone who is not. It leaves errno alone.
 */
const char *privilege_remedy(int capability);

#endif
