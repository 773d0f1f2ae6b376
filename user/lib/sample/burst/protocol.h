/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the library and the pauser, the program ktlb-copy, say over the socket that is the
 * pauser's standard input. The pauser starts with a reply, and then gives one for each request.
 */
#ifndef KTLB_BURST_PROTOCOL_H
#define KTLB_BURST_PROTOCOL_H

#include "util/util.h"

#define PAUSER_PROGRAM "ktlb-copy"
/* The pauser's argument, so that the two are of one release. */
#define PAUSER_ARGUMENT "pauser-" KTLB_VERSION
/* With a lower limit on a pause, the copy runs after it: see user/copy/engine/snapshot.h. */
#define LONG_PAUSE_US 3000
/* A pauser that is stuck this long past the end of a pause is killed, which ends the pause. */
#define WATCHDOG_GRACE_NS 10000000ULL

/* It comes with a descriptor of /proc/PID, which no other process can come to stand for. */
struct burst_request {
	pid_t pid, tid;
	u32 max_pause_us; /* 0 asks only whether the thread could be paused */
};

enum outcome {
	OUTCOME_DONE,
	/* These pass. */
	OUTCOME_ASLEEP, /* the thread did not run, or is stopped */
	OUTCOME_GONE,
	OUTCOME_SPOILT, /* the copy broke down, or gave too little */
	/* These may last. */
	OUTCOME_TRACED, /* by reply.tracer */
	OUTCOME_NO_PTRACE,
	OUTCOME_NO_PERF,
	OUTCOME_NO_SIGNAL, /* the thread blocks or handles each signal that could pause it */
	OUTCOME_NOT_64_BIT,
	OUTCOME_NO_XSAVE,
	OUTCOME_NO_SANDBOX,
	NR_OUTCOMES
};

/* It is followed by @nr page numbers and then by @nr instruction addresses, of 64 bits each. */
struct burst_reply {
	u32 outcome;
	int error; /* the errno behind the outcome, or 0 */
	pid_t tracer;
	u32 nr, nr_warming;
	u32 cut_short;		    /* by an instruction that has no rule */
	u64 instructions, accesses; /* after the warming */
	u64 paused_ns;		    /* all stops of the thread for this burst, together */
	u64 late_ns;		    /* of CPU time, that the copy took after a short pause */
};

#endif
