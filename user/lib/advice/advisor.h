/* SPDX-License-Identifier: GPL-2.0 */
/*
 * An advisor follows a stream (advisor.c, count.c), ranks the slots (rank.c), replays the stream
 * with more and more of them made huge (curve.c), and joins those chosen into regions (regions.c).
 */
#ifndef KTLB_ADVICE_ADVISOR_H
#define KTLB_ADVICE_ADVISOR_H

#include "advice/log.h"
#include "util/id_tree.h"

#define MAX_POINTS 40

/* A process of the stream. */
struct client {
	struct owner owner; /* first, for its PID */
	struct id_tree counters_by_tid;
	struct counter *counters; /* a list */
	u64 nr_events, facts_due_ms;
};

/* A slot that could be made huge, with those that share its memory. */
struct candidate {
	struct slot *slot;
	double halves[2], saved; /* their misses, and how many would go if all memory were huge */
	u64 added_bytes;
	double worth; /* misses saved for each byte */
};

struct region {
	struct ktlb_region out;
	const struct candidate *candidates; /* by address */
	size_t nr_candidates;
	const char *refusal; /* see struct obstacle_text */
};

struct ktlb_advisor {
	struct ktlb_config config;
	enum ktlb_whereabouts whereabouts;
	bool finished;

	struct client **clients;
	size_t nr_clients, clients_capacity;
	struct id_tree running; /* clients, by PID */
	struct slots slots;
	struct log log;
	u64 nr_counters, nr_pieces;
	double squared_weights; /* summed over the misses: a burst counts several times */
	struct spread bursts;	/* misses over instructions */

	struct candidate *candidates; /* best first; then the chosen ones are sorted by address */
	size_t nr_candidates, nr_chosen;
	u8 *orders;   /* to try, by slot */
	double *left; /* the misses that the last try left, by slot */
	struct ktlb_curve_point curve[MAX_POINTS], folio_curve[MAX_POINTS];
	struct region *regions;
	const struct ktlb_region **listed;
	struct ktlb_advice out;
};

/* count.c: runs accesses through the TLBs, now and with all memory huge, and logs them. */
int count_accesses(struct ktlb_advisor *advisor, struct client *client,
		   const struct ktlb_stream_event *event, struct ktlb_error *error);
/* Frees the TLBs of one thread, or with a @tid of 0 all of them. */
void count_end(struct client *client, pid_t tid);

/* The rest return 0 or -ENOMEM. */

/* rank.c: makes the candidates. */
int rank_slots(struct ktlb_advisor *advisor);
int candidate_by_address(const void *a, const void *b);

/* curve.c: makes the curves and sets nr_chosen. left[] is then that of the choice. */
int curve_choose(struct ktlb_advisor *advisor, u64 budget_bytes);
/* Replays with orders[], and gives the misses as a share of those now. @margin may be NULL. */
int curve_try(struct ktlb_advisor *advisor, double *relative, double *margin);

/* regions.c */
int regions_make(struct ktlb_advisor *advisor);

#endif
