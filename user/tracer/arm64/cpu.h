/* SPDX-License-Identifier: GPL-2.0 */
/* What the tool must know of arm64. */
#ifndef KTLB_TRACER_ARM64_CPU_H
#define KTLB_TRACER_ARM64_CPU_H

#include "libvex_guest_arm64.h"
#include "libvex_ir.h"

typedef VexGuestARM64State guest_state;

/* No instruction that Valgrind runs repeats itself, as x86's string operations do. */
static inline Bool is_rep(const IRStmt *mark)
{
	return False;
}

/* Whether the instruction is udf, which is meant to raise SIGILL. */
static inline Bool is_trap(UInt bytes)
{
	return !(bytes >> 16);
}

#endif
