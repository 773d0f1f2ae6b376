/* SPDX-License-Identifier: GPL-2.0 */
/* A ledger is the rows of one variant's processes, live or exited, and their total. */
#ifndef KTLB_REPLAY_LEDGER_H
#define KTLB_REPLAY_LEDGER_H

#include "replay/row.h"

struct ledger {
	struct row **rows; /* in the order of their starts */
	size_t nr_rows, rows_capacity;
	struct row *worst_exited; /* by base misses */
	struct row *others;	  /* exited processes that are no longer listed one by one */

	/* What the last figures point to. */
	struct row *total;
	const struct ktlb_figures **listed;
	size_t listed_capacity;
};

#define for_each_row(row, ledger)                                                               \
	for (struct row **row##_at = (ledger)->rows, *row;                                      \
	     row##_at && row##_at != (ledger)->rows + (ledger)->nr_rows && ((row) = *row##_at); \
	     row##_at++)

/* Those that give an int give 0 or -ENOMEM. */
int ledger_init(struct ledger *ledger, const struct variant *variant);
void ledger_destroy(struct ledger *ledger);
/* Marks @row, which has its last figures, as exited. */
void ledger_note_exit(struct ledger *ledger, struct row *row);
void ledger_reset_counters(struct ledger *ledger);
/*
 * Makes ledger->total from the rows, which have been read, or from @instead if there are none.
 * Returns the row with the most base misses, or NULL if there is no memory.
 */
const struct row *ledger_add_up(struct ledger *ledger, const struct row *instead);

#endif
