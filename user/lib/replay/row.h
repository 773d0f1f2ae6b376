/* SPDX-License-Identifier: GPL-2.0 */
/* A row is the figures of one process, or of several added up, with the memory behind them. */
#ifndef KTLB_REPLAY_ROW_H
#define KTLB_REPLAY_ROW_H

#include "replay/process.h"
#include "replay/spread.h"

struct scheme_row {
	struct ktlb_scheme_figures out;
	u64 regular_cycles, coalesced_cycles, miss_cycles;
	struct spread relative, mpki, cpi;
};

struct row {
	struct ktlb_figures out;
	const struct variant *variant;
	struct spread mpki;
	struct drift drift;
	char name[64];
	u64 counted_instructions; /* since the counters were reset */
	u64 peak_huge_pages;
	size_t number;			/* in the order of their starts */
	struct replay_process *process; /* NULL once it has exited */
	struct scheme_row schemes[];
};

/* Every figure is 0. Returns NULL if there is no memory. free() releases it. */
struct row *row_new(const struct variant *variant);
/*
 * Makes the new @row that of one burst, which added @counts to the L2s, and counts the burst toward
 * the intervals of @whole, which is the row of its process. The caller has set its drift.
 */
void row_read_burst(struct row *row, struct row *whole, const struct l2_counters *counts,
		    u64 accesses, u64 instructions);
/* Fills in the rows of @process. Returns 0 or -ENOMEM. */
int row_read(struct replay_process *process);
/* Adds the counts of @from, and takes its K if it is the first that @to is given. */
void row_add(struct row *to, const struct row *from);
/* Zeroes the hits, misses and cycles. */
void row_reset_counters(struct row *row);

#endif
