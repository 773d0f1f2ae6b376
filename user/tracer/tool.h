/* SPDX-License-Identifier: GPL-2.0 */
/* ktlb's Valgrind tool. Valgrind runs one thread at a time, so nothing here takes a lock. */
#ifndef KTLB_TRACER_TOOL_H
#define KTLB_TRACER_TOOL_H

#include "pub_tool_basics.h"
#include "pub_tool_aspacemgr.h"
#include "pub_tool_libcassert.h"
#include "pub_tool_libcbase.h"
#include "pub_tool_libcfile.h"
#include "pub_tool_libcprint.h"
#include "pub_tool_libcproc.h"
#include "pub_tool_machine.h"
#include "pub_tool_mallocfree.h"
#include "pub_tool_options.h"
#include "pub_tool_threadstate.h"
#include "pub_tool_tooliface.h"
#include "pub_tool_vki.h"
#include "pub_tool_vkiscnums.h"

#include "tracer/ring.h"

#define PAGE_BITS 12
#define HUGE_BITS 9 /* of a page number */

/* Valgrind's core has these, but its headers for tools do not. */
extern SysRes VG_(do_syscall)(UWord number, RegWord, RegWord, RegWord, RegWord, RegWord, RegWord,
			      RegWord, RegWord);
extern SysRes VG_(am_shared_mmap_file_float_valgrind)(SizeT length, UInt prot, Int fd,
						      Off64T offset);
extern Bool VG_(clo_trace_children);

/* How code is instrumented. A change of mode discards every translation. */
enum mode {
	MODE_COUNT, /* before --skip: only count instructions */
	MODE_STEP,  /* near --skip or --limit: a call for each instruction and access */
	MODE_TRACE,
	MODE_OFF,
};

/* The translated code only stores each address here. It is emptied this often. */
#define DRAIN_INSTRUCTIONS 4096
/* More than any superblock holds, and than any instruction makes. */
#define MAX_BLOCK_INSTRUCTIONS 1024
#define MAX_INSTRUCTION_ACCESSES 128

/* epochs.c */
extern struct ring *ring; /* NULL in a process that is not traced */
extern struct epoch *epoch;
extern Addr *cursor; /* where the next address goes */
extern Bool ranges_changed;

void epochs_attach(const HChar *path);
void epochs_detach(void);
/* Moves the stored addresses into the epoch. */
void epochs_drain(void);
/* With @wait, returns only once the epoch's pages have been captured. */
void epochs_publish(UInt flags, Bool wait);

/* window.c */
extern enum mode mode;
extern ULong executed, next_stop;

void window_start(void);
/* Called once executed reaches next_stop. Returns 1 if the translations must go. */
ULong window_stop(void);
void window_step(void);
void window_access(Addr address);
/* The traced instructions since the last call. */
ULong window_take_instructions(void);
ULong window_pending_instructions(void);

/* instrument.c */
IRSB *instrument(VgCallbackClosure *closure, IRSB *in, const VexGuestLayout *layout,
		 const VexGuestExtents *extents, const VexArchInfo *arch, IRType guest_word,
		 IRType host_word);

/* syscalls.c */
void before_syscall(ThreadId tid, UInt number, UWord *args, UInt nr_args);
void after_syscall(ThreadId tid, UInt number, UWord *args, UInt nr_args, SysRes result);
void advise_huge(Addr start, SizeT length);

static inline SysRes raw_syscall(UWord number, RegWord a, RegWord b, RegWord c, RegWord d)
{
	return VG_(do_syscall)(number, a, b, c, d, 0, 0, 0, 0);
}

#endif
