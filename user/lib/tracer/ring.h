/* SPDX-License-Identifier: GPL-2.0 */
/*
 * How the Valgrind tool talks to libktlb.
 *
 * Every traced process inherits one socket, the door. After a fork or an exec it sends a hello
 * through the door, along with one end of a new socket, its link. The library answers on the link
 * with two pieces of shared memory: the process's own ring, and the window that all of them share.
 *
 * The tool fills the ring's epochs in turn, and sends a byte on the link for each. No page loses
 * its translation inside an epoch: before a call that would do that, the tool ends the epoch and
 * waits until the library has read the mapping of its pages.
 *
 * Either side learns that the other has gone when the link closes. The process then exits, unless
 * the library has left a message in the door, which tells every process to run on untraced.
 */
#ifndef KTLB_TRACER_RING_H
#define KTLB_TRACER_RING_H

#include "ktlb_uapi.h"

/* The CPU whose programs the tool runs: its name for users and for Valgrind, and its ELF number. */
#ifdef __aarch64__
#define TRACED_CPU "arm64"
#define TRACED_PLATFORM "arm64-linux"
#define TRACED_MACHINE 183
#else
#define TRACED_CPU "x86-64"
#define TRACED_PLATFORM "amd64-linux"
#define TRACED_MACHINE 62
#endif

#define RING_VERSION 2
#define RING_EPOCHS 8
#define EPOCH_PAGES 32768
#define EPOCH_RANGES 4096
#define EPOCH_TURNS 256
#define FILTER_SLOTS 64
#define NAME_BYTES 64

/* The tool's option: the descriptor of the door, then that of the link from before an exec. */
#define SOCKETS_OPTION "--sockets="
/* The most threads of one process, and the most that its main thread's stack can grow to. */
#define MAX_TRACED_THREADS 2000
#define MAX_STACK_GIB 8

/* What a program did that works natively, but not under Valgrind. */
enum trouble_kind {
	TROUBLE_NONE,
	TROUBLE_INSTRUCTION, /* the detail is its first bytes */
	TROUBLE_MAPPING,     /* the detail is its size in bytes */
	TROUBLE_STATIC_DATA, /* likewise */
	TROUBLE_THREADS,
	TROUBLE_STACK,
};

struct trouble {
	__u64 kind, detail;
};

struct hello {
	__u32 version;
	__s32 parent;		/* after a fork; otherwise 0 */
	struct trouble trouble; /* if the program could not even be loaded; then there is no link */
	char name[NAME_BYTES];
};

/* Why an epoch is the last one of its ring. */
enum ending {
	END_NOT_YET,
	END_SUCCESS,
	END_FAILURE, /* an exit status other than 0, or a fatal signal */
	END_EXEC,
	END_NATIVE_EXEC, /* of a program that Valgrind cannot load, which runs untraced */
	END_LIMIT,
};

/* A stretch of an epoch in which one thread ran. */
struct turn {
	__s32 tid;
	__u32 end;   /* one past its last page */
	__u32 exits; /* the thread ends with this turn */
	__u64 instructions;
};

struct epoch_head {
	__u32 number; /* of epochs before this one */
	__u32 nr_turns;
	__u32 nr_ranges; /* 0 if they are as in the epoch before */
	__u32 ending;
	__u32 removed;		   /* the changed range lost its pages */
	struct ktlb_range changed; /* since the epoch before */
	__u64 freeing;		   /* pages that the call after this epoch may unmap */

	/* These three count from the start of the ring. */
	__u32 forks;
	__u64 faults;
	struct trouble trouble; /* the first */
};

struct epoch {
	struct epoch_head head;
	struct turn turns[EPOCH_TURNS];
	struct ktlb_range ranges[EPOCH_RANGES]; /* the program's own part of the address space */
	/* Each page stands for as many accesses as its weight; all but the first hit in L1. */
	__u64 pages[EPOCH_PAGES];
	__u32 weights[EPOCH_PAGES];
};

/* The same for every process of a run. */
struct ring_settings {
	__u32 wants_mapping, wants_thp, wants_threads, wants_children, has_limit;
	__u64 filter_mask, huge_filter_mask;
};

struct ring {
	/* Written by the library. */
	struct ring_settings settings;
	__s32 pid;	    /* as the library knows it, which a PID namespace does not change */
	__u64 instructions; /* that the process had traced before this program */
	__u32 taken;	    /* epochs that the library has copied and captured; a futex */

	/* Written by the tool. */
	__u64 heap_page, stack_page; /* one page of each, to tell their VMAs by */
	/*
	 * The library may also take the epoch that is being filled, if the process is killed or the
	 * run ends. Its head and turns are brought up to date before each system call.
	 */
	struct epoch epochs[RING_EPOCHS];
};

/* Instructions that the processes of a run take in small leases, and run between them. */
struct allowance {
	__s64 unleased;
	__s64 unspent; /* leased or not */
};

struct window {
	struct allowance skip, limit;
};

/* Whether a file that starts with these 20 bytes is an ELF program, but not one for TRACED_CPU. */
static inline int is_foreign_elf(const unsigned char *start)
{
	return start[0] == 0x7f && start[1] == 'E' && start[2] == 'L' && start[3] == 'F' &&
	       (start[4] != 2 || start[18] != TRACED_MACHINE || start[19]);
}

#endif
