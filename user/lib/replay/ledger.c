// SPDX-License-Identifier: GPL-2.0
#include "replay/ledger.h"

/* Exited processes that stay listed one by one. A server may fork for weeks. */
#define MAX_LISTED_EXITED 4096UL

int ledger_init(struct ledger *ledger, const struct variant *variant)
{
	*ledger = (struct ledger){ .others = row_new(variant) };
	if (!ledger->others)
		return -ENOMEM;
	ledger->others->out.exited = true;
	return 0;
}

void ledger_destroy(struct ledger *ledger)
{
	for_each_row(row, ledger)
		free(row);
	free(ledger->rows);
	free(ledger->others);
	free(ledger->total);
	free(ledger->listed);
}

void ledger_note_exit(struct ledger *ledger, struct row *row)
{
	row->process = NULL;
	row->out.exited = true;
	if (!ledger->worst_exited || ledger->worst_exited->out.base_misses < row->out.base_misses)
		ledger->worst_exited = row;
}

void ledger_reset_counters(struct ledger *ledger)
{
	for_each_row(row, ledger)
		row_reset_counters(row);
	row_reset_counters(ledger->others);
}

static int by_falling_value(const void *a, const void *b)
{
	return (*(const u64 *)a < *(const u64 *)b) - (*(const u64 *)a > *(const u64 *)b);
}

/* Moves the exited processes that missed least into one row, until half the limit are left. */
static int fold_exited(struct ledger *ledger)
{
	size_t nr_exited = 0, nr = 0;
	u64 *misses, threshold;

	for_each_row(row, ledger)
		nr_exited += !row->process;
	if (nr_exited <= MAX_LISTED_EXITED)
		return 0;
	misses = malloc(nr_exited * sizeof(*misses));
	if (!misses)
		return -ENOMEM;
	for_each_row(row, ledger) {
		if (!row->process)
			misses[nr++] = row->out.base_misses;
	}
	qsort(misses, nr, sizeof(*misses), by_falling_value);
	threshold = misses[MAX_LISTED_EXITED / 2];
	free(misses);
	nr = 0;
	for_each_row(row, ledger) {
		if (row->process || row == ledger->worst_exited ||
		    row->out.base_misses > threshold) {
			ledger->rows[nr++] = row;
		} else {
			row_add(ledger->others, row);
			free(row);
		}
	}
	ledger->nr_rows = nr;
	return 0;
}

/* A tie goes to a live process, and then to the one that started first. */
static const struct row *worst_of(const struct ledger *ledger)
{
	const struct row *worst = NULL, *exited = ledger->worst_exited;

	for_each_row(row, ledger) {
		if (row->process && (!worst || row->out.base_misses > worst->out.base_misses))
			worst = row;
	}
	return !worst || (exited && exited->out.base_misses > worst->out.base_misses) ? exited :
											worst;
}

const struct row *ledger_add_up(struct ledger *ledger, const struct row *instead)
{
	const struct row *worst;
	struct row *total;

	free(ledger->total);
	total = ledger->total = row_new(ledger->others->variant);
	if (!total || fold_exited(ledger) ||
	    /* NOLINTNEXTLINE(bugprone-sizeof-expression): it is an array of pointers */
	    ktlb_reserve(ledger->listed, ledger->listed_capacity, ledger->nr_rows + 1))
		return NULL;
	worst = instead ? instead : worst_of(ledger);
	row_add(total, worst);
	total->out.exited = !instead;
	for_each_row(row, ledger) {
		ledger->listed[total->out.nr_processes++] = &row->out;
		total->out.exited &= row->out.exited;
		if (row != worst)
			row_add(total, row);
	}
	if (ledger->others->out.nr_summed) {
		row_add(total, ledger->others);
		ledger->listed[total->out.nr_processes++] = &ledger->others->out;
	}
	total->out.processes = ledger->listed;
	total->out.nr_summed -= !!instead;
	return worst;
}
