/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The memory that the pauser shares with the engine, which runs the copy in a sandbox. They take
 * turns. The engine runs code that is not to be trusted and can write all of this at any time, so
 * the pauser reads each field once and checks it.
 */
#ifndef KTLB_COPY_CHANNEL_H
#define KTLB_COPY_CHANNEL_H

#include <stdatomic.h>

#include "util/util.h"

#define PAGE_BYTES 4096ULL
#ifndef NR_FRAMES /* the study builds the engine with more */
#define NR_FRAMES 8192
#endif
#define MAX_WANTED 256
#define MAX_LOGGED (1 << 19)
#define MAX_MARKS 16384
#define XSAVE_BYTES 4096

/* The general registers, numbered as in instructions. */
enum {
	RAX,
	RCX,
	RDX,
	RBX,
	RSP,
	RBP,
	RSI,
	RDI,
	NR_GPRS = 16
};

struct registers {
	u64 gpr[NR_GPRS];
	u64 rip, flags, fs_base, gs_base;
	_Alignas(64) u8 xsave[XSAVE_BYTES]; /* in the standard format of XSAVE */
};

/* The bits of channel.turn. */
enum {
	TURN_OF_ENGINE = 1,
	TURN_ENGINE_SLEEPS = 2, /* so it needs a futex wake */
	TURN_ALARM = 4,		/* set by the pauser's timer, to end the pauser's wait */
};

/* Why the engine hands the turn back. */
enum message {
	MESSAGE_READY,	  /* it has shut itself in, or could not: see channel.error */
	MESSAGE_PAGES,	  /* fill the frames in channel.wanted */
	MESSAGE_SNAPSHOT, /* it has the pages that must be read during a short pause */
	MESSAGE_ENDED,	  /* the segment is over: see channel.end */
};

/* A segment is the part of a burst that runs from one reading of the target's registers. */
enum segment_end {
	END_ENOUGH,  /* told to stop, or out of room */
	END_SYSCALL, /* before a system call */
	END_NO_RULE, /* before an instruction that the engine cannot run */
	END_SPIN,    /* waiting for another thread, which the copy does not have */
	END_FAULT,   /* the code did what would raise a signal, or a page could not be read */
	NR_ENDS
};

/* With KTLB_PERM_*, what the pauser says of a page. 0: it could not be read. */
enum {
	PAGE_STABLE = 8,    /* code from a file, the same for as long as channel.code_stamp is */
	PAGE_TOO_LATE = 16, /* not read, since the burst is over */
};

enum start {
	START_BURST,
	START_SEGMENT, /* the target has run since the last one */
	START_LOG,     /* go on from the last checkpoint, with an empty log; the study does that */
};

struct wanted_page {
	u64 page;
	u32 frame, flags;
};

struct logged_access {
	u64 address, ip;
};

/* The counts of a burst so far. */
struct mark {
	u64 nr_logged, instructions, accesses;
};

struct channel {
	_Atomic u32 turn;
	atomic_bool stop; /* the engine should end the segment soon */

	/* From the pauser, for each segment. */
	struct orders {
		enum start start;
		bool snapshot;	/* first fetch what the thread is likely to change */
		bool log_all;	/* also the accesses that are sure to hit in L1 */
		u32 thread;	/* whose habits to learn for the next snapshot */
		u64 code_stamp; /* the same for processes that map the same code in the same place
				 */
		u64 max_instructions, max_pages; /* of the burst; it ends soon after either */
	} orders;
	struct registers registers; /* at the segment's start, and then at its end */

	/* From the engine. */
	u32 message, error;
	u32 end;
	u32 end_length; /* of the instruction that it ended before; 0 if that may not go on to the
			   next */
	u32 nr_wanted, nr_marks;
	struct wanted_page wanted[MAX_WANTED];
	struct mark marks[MAX_MARKS]; /* the last one is the end */
	struct logged_access log[MAX_LOGGED];

	_Alignas(PAGE_BYTES) u8 frames[NR_FRAMES][PAGE_BYTES]; /* the copy's memory */
};

/* Reads a field that the other side may be changing. */
#define READ_ONCE(field) (*(const volatile __typeof__(field) *)&(field))

/* For the engine: gives @message and the turn to the pauser, and waits to get the turn back. */
void channel_ask(struct channel *channel, enum message message);
/* For the pauser. */
void channel_give_turn(struct channel *channel);
/* Returns true once it is the pauser's turn, or false early if a signal or the alarm comes. */
bool channel_await_turn(struct channel *channel);

#endif
