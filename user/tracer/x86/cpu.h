/* SPDX-License-Identifier: GPL-2.0 */
/* What the tool must know of x86-64. */
#ifndef KTLB_TRACER_X86_CPU_H
#define KTLB_TRACER_X86_CPU_H

#include "libvex_guest_amd64.h"
#include "libvex_ir.h"

typedef VexGuestAMD64State guest_state;

/* Whether the instruction is a string operation with a rep prefix. VEX makes a loop of those. */
static inline Bool is_rep(const IRStmt *mark)
{
	const UChar *bytes = (const UChar *)mark->Ist.IMark.addr;
	UInt length = mark->Ist.IMark.len, last = length ? bytes[length - 1] : 0;
	Bool repeats = False;

	if (last < 0xa4 || last > 0xaf || last == 0xa8 || last == 0xa9)
		return False;
	for (UInt i = 0; i + 1 < length; i++) {
		if (bytes[i] == 0xf2 || bytes[i] == 0xf3)
			repeats = True;
		else if ((bytes[i] & 0xf0) != 0x40 && (bytes[i] & 0xfc) != 0x64 &&
			 (bytes[i] & 0xe7) != 0x26)
			return False; /* not a REX, size or segment prefix */
	}
	return repeats;
}

/* Whether an instruction that starts with these 4 bytes is meant to raise SIGILL. */
static inline Bool is_trap(UInt bytes)
{
	/* ud2, ud1 and ud0. Clang puts a prefix on ud1. */
	return (bytes & 0xffff) == 0x0b0f || (bytes & 0xffff) == 0xb90f ||
	       (bytes & 0xffff) == 0xff0f || (bytes & 0xffffff) == 0xb90f67;
}

#endif
