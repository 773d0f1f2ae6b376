/* SPDX-License-Identifier: GPL-2.0 */
/* ktlb's Valgrind tool. Valgrind runs one thread at a time, so nothing here takes a lock. */
#ifndef KTLB_TRACER_TOOL_H
#define KTLB_TRACER_TOOL_H

#include "core.h"
#include "tracer/ring.h"

/* On arm64, Valgrind learns the page size as it starts. */
#define PAGE_BITS VKI_PAGE_SHIFT
#define HUGE_BITS (PAGE_BITS - 3) /* of a page number */

/* How code is instrumented. A change of mode discards every translation. */
enum mode {
	MODE_COUNT, /* before --skip: only count instructions */
	MODE_STEP,  /* near --skip or --limit: a call for each instruction and access */
	MODE_TRACE,
	MODE_OFF,
};

/* The translated code only stores each address in a buffer, which is emptied this often. */
#define DRAIN_INSTRUCTIONS 4096
/* A rep instruction counts once however long it runs, so it looks at the buffer itself. */
#define DRAIN_ADDRESSES 4096
/* More than any superblock holds, and than any instruction makes. */
#define MAX_BLOCK_INSTRUCTIONS 1024
#define MAX_INSTRUCTION_ACCESSES 128

/* Two places in each thread's shadow registers, which the translated code can write cheaply. */
#define SHADOW_PROGRESS 0
#define SHADOW_SINK 32

/* link.c */
extern Bool tracing; /* only then are the next two valid */
extern struct ring *ring;
extern struct window *window;

Bool link_take_option(const HChar *option);
/* Gets a ring for a new program or a forked child, or else leaves the process untraced. */
void link_open(Bool forked);
/* Leaves the process untraced from here on. */
void link_close(void);
/* Sends epoch number @published - 1, and waits until at most @slack are not yet taken. */
void link_send(UInt published, UInt slack);
Bool link_is_idle(UInt published);
/* Keeps the sockets open for the next program. Returns false if they have been closed. */
Bool link_pass_to_exec(void);
/* Tells the library of a program that could not be loaded, and exits. */
void link_refuse(struct trouble trouble);

/* epochs.c */
extern struct epoch *epoch;
extern Addr addresses[], *cursor; /* the buffer, and where the next address goes */
extern Bool ranges_changed;
extern UInt forks;

void epochs_start(void);
/* Moves the stored addresses into the epoch. */
void epochs_drain(void);
/* Makes the epoch whole so far, in case the library takes it unfinished. */
void epochs_seal(void);
/* With @wait, returns only once the mapping of the epoch's pages has been read. */
void epochs_publish(Bool wait);
/* Publishes the epoch if it is long, and the library has nothing else of this process to do. */
void epochs_offer(void);
/* Publishes the ring's last epoch. */
void epochs_end(enum ending ending);
void epochs_thread_runs(ThreadId tid, ULong blocks);
void epochs_thread_exits(ThreadId tid);

/* window.c */
extern enum mode mode;
extern ULong executed, next_stop;

void window_start(void);
/* Gives back the unused part of the lease. Called before anything that may block. */
void window_settle(void);
/* Called once executed reaches next_stop. After a change of mode, every translation must go. */
void window_stop(void);
/* In MODE_STEP: an instruction begins, and adds @count to executed. */
void window_step(ULong count);
void window_access(Addr address);
/* The instructions of this process inside the window, and where the next epoch must end. */
ULong window_traced(void);
ULong window_next_tick(void);
Bool window_is_skipping(void);

/* instrument.c */
IRSB *instrument(VgCallbackClosure *closure, IRSB *in, const VexGuestLayout *layout,
		 const VexGuestExtents *extents, const VexArchInfo *arch, IRType guest_word,
		 IRType host_word);
/* Counts what the superblock had done when a fault cut it short. */
void instrument_recover(ThreadId tid, Int signal, Bool alternate_stack);

/* precision.c */
void precision_start(void);
/* Whether the program can resume from a fault, so that all its registers must be right there. */
Bool precision_is_needed(void);
void precision_note_handler(UWord signal);

/* syscalls.c */
extern Bool succeeded; /* the program has asked to exit with status 0 */

void before_syscall(ThreadId tid, UInt number, UWord *args, UInt nr_args);
void after_syscall(ThreadId tid, UInt number, UWord *args, UInt nr_args, SysRes result);
void advise_huge(Addr start, SizeT length);

/* children.c */
void children_start(void);
void children_after_syscall(void);
void children_stderr_closed(void);

/* trouble.c */
extern struct trouble trouble;
extern Bool handles_sigill;

void trouble_start(void);
void trouble_undecoded(Addr address);
void trouble_before_thread(void);
void trouble_mapping_failed(SizeT length, UWord protection, UWord flags, UWord fd, UWord offset);

static inline SysRes raw_syscall(UWord number, RegWord a, RegWord b, RegWord c, RegWord d)
{
	return VG_(do_syscall)(number, a, b, c, d, 0, 0, 0, 0);
}

#endif
