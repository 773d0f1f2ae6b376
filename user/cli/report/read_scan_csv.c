// SPDX-License-Identifier: GPL-2.0
/* Records from the CSV of scan and watch. A spreadsheet may have sorted the rows in any way. */
#include <math.h>
#include <strings.h>

#include "cli/report/read.h"

/* A Unix time beyond this is in some other unit. */
#define MAX_SECONDS 1e11
#define TOTAL (-1)

/* After the first two, the columns are those of enum histogram_column, and then this one. */
#define SHAPE_START (HISTOGRAM_PAGE_BYTES + 1)

const struct table_layout shape_layout = {
	.columns = (const char *const[]){ "mapped_pages", "chunks", "time", "pid", "target",
					  "distinct_pages", "page_bytes", "start", NULL },
	.required = 2,
};

struct row {
	double moment;	     /* its time or, in a file without times, the number of its scan */
	u32 order;	     /* in the file */
	int pid;	     /* 0 if not known */
	struct ktlb_bin bin; /* with shape_layout, the pages and the chunks */
	u64 key; /* that no other row of its scan has: the size, or the start of the VMA */
	u64 distinct_pages;
	u32 page_bytes;
	u32 target; /* its index in the targets */
};

struct rows {
	struct table *table;
	bool has_bins, has_times;
	struct row *at;
	size_t nr, capacity;
	json_t *targets; /* each one that has been seen */
	size_t headers;	 /* that had been passed at the last row */
};

static int optional_count(const struct table *table, size_t column, u64 max, u64 *value,
			  struct ktlb_error *error)
{
	*value = 0;
	return *table_field(table, column) ? table_count(table, column, 0, max, value, error) : 0;
}

static int read_moment(const struct rows *rows, struct row *row, struct ktlb_error *error)
{
	const struct row *last = rows->nr ? &rows->at[rows->nr - 1] : NULL;
	const struct table *table = rows->table;

	/* Two scans were joined with cat if a header comes between, and the sizes start again. */
	if (!rows->has_times) {
		row->moment = last ? last->moment + (table->headers != rows->headers &&
						     (!rows->has_bins ||
						      row->bin.size <= last->bin.size)) :
				     0;
		return 0;
	}
	if (table_number(table, HISTOGRAM_TIME, &row->moment, error))
		return -EINVAL;
	return row->moment < MAX_SECONDS ?
		       0 :
		       table_fail(table, HISTOGRAM_TIME, "give the time in seconds", error);
}

static int read_target(const struct rows *rows, struct row *row, struct ktlb_error *error)
{
	const struct table *table = rows->table;
	/* A watch's rows do not say what was watched, so each header starts another series. */
	bool of_watch = !rows->has_bins && table->position[SHAPE_START] < 0;
	json_t *known, *target = text_json(of_watch ? word_of("watch %zu", table->headers).s :
						      table_field(table, HISTOGRAM_TARGET));

	json_array_foreach(rows->targets, row->target, known) {
		if (json_equal(known, target))
			break;
	}
	if (row->target == json_array_size(rows->targets))
		json_array_append(rows->targets, target);
	json_decref(target);
	return row->target < MAX_DATASETS ? 0 : fail_too_many_datasets(error);
}

static int add_row(struct rows *rows, struct ktlb_error *error)
{
	const struct table *table = rows->table;
	bool total = !strcasecmp(table_field(table, HISTOGRAM_PID), "total");
	struct row row = { .order = rows->nr };
	u64 pid = 0, page_bytes;

	if (rows->has_bins ? bin_of_row(table, &row.bin, error) :
			     table_count(table, 0, 0, KTLB_VPN_END, &row.bin.size, error) ||
				     table_count(table, 1, 0, row.bin.size, &row.bin.count, error))
		return -EINVAL;
	if (read_moment(rows, &row, error) || read_target(rows, &row, error) ||
	    (!total && optional_count(table, HISTOGRAM_PID, INT32_MAX, &pid, error)) ||
	    optional_count(table, HISTOGRAM_DISTINCT_PAGES, KTLB_VPN_END, &row.distinct_pages,
			   error) ||
	    optional_count(table, HISTOGRAM_PAGE_BYTES, 1 << 30, &page_bytes, error))
		return -EINVAL;
	row.key =
		rows->has_bins ? row.bin.size : strtoull(table_field(table, SHAPE_START), NULL, 16);
	row.page_bytes = page_bytes;
	row.pid = total ? TOTAL : (int)pid;
	if (rows->nr == MAX_ROWS)
		return fail_too_many_rows(table->input->name, error);
	if (ktlb_reserve(rows->at, rows->capacity, rows->nr + 1))
		return ktlb_no_memory(error);
	rows->at[rows->nr++] = row;
	rows->headers = table->headers;
	return 0;
}

/* Within a moment, the total's rows come first. */
static int by_moment_and_pid(const void *a, const void *b)
{
	const struct row *x = a, *y = b;

	if (x->moment != y->moment)
		return x->moment > y->moment ? 1 : -1;
	if (x->target != y->target)
		return x->target > y->target ? 1 : -1;
	if (x->pid != y->pid)
		return x->pid > y->pid ? 1 : -1;
	return (x->order > y->order) - (x->order < y->order);
}

/* Makes one record of @nr rows of a moment: of the total if there is one, else of the sum. */
static int take_moment(struct datasets *sets, const struct rows *rows, const struct row *first,
		       size_t nr, struct ktlb_error *error)
{
	const char *name = rows->table->input->name;
	const struct row *first_of_pid = first;
	bool repeating = false;
	u64 pages = 0, chunks = 0, processes = 0;
	json_t *record = export_new(), *target = json_array_get(rows->targets, first->target);
	struct bins bins = { 0 };
	int err = 0;

	for (const struct row *row = first; row < first + nr && !err; row++) {
		bool new_pid = row == first || row->pid != row[-1].pid;

		processes += new_pid && row->pid > 0;
		/* Two scans can fall in one millisecond. The second starts where a key repeats. */
		first_of_pid = new_pid ? row : first_of_pid;
		repeating =
			!new_pid && rows->has_times && (repeating || row->key == first_of_pid->key);
		if (repeating || (first->pid == TOTAL && row->pid != TOTAL))
			continue;
		if (rows->has_bins) {
			err = bins_add(&bins, row->bin, name, error);
		} else {
			pages += row->bin.size;
			chunks += row->bin.count;
		}
	}
	set_count(record, "mapped_pages", pages);
	set_count(record, "chunks", chunks);
	set_count(record, "nr_processes", processes);
	if (processes == 1 && first->pid != TOTAL)
		set_count(record, "pid", first->pid);
	if (json_string_length(target))
		json_object_set(record, "target", target);
	if (first->distinct_pages)
		set_count(record, "distinct_pages", first->distinct_pages);
	if (first->page_bytes)
		set_count(record, "page_bytes", first->page_bytes);
	if (rows->has_times)
		set_number(record, "time", first->moment);
	if (!err)
		err = take_with_bins(sets, record, &bins, name, error);
	json_decref(record);
	free(bins.at);
	return err;
}

int read_scan_csv(struct datasets *sets, struct table *table, struct ktlb_error *error)
{
	struct rows rows = {
		.table = table,
		.targets = json_array(),
		.has_bins = table->layout->columns == histogram_layout.columns,
		.has_times = table->position[HISTOGRAM_TIME] >= 0,
	};
	int err;

	while ((err = table_next(table, error)) > 0) {
		err = add_row(&rows, error);
		if (err)
			break;
	}
	if (!err && rows.nr)
		qsort(rows.at, rows.nr, sizeof(*rows.at), by_moment_and_pid);
	for (size_t first = 0, end = 0; !err && first < rows.nr; first = end) {
		while (end < rows.nr && rows.at[end].moment == rows.at[first].moment &&
		       rows.at[end].target == rows.at[first].target)
			end++;
		err = take_moment(sets, &rows, &rows.at[first], end - first, error);
	}
	json_decref(rows.targets);
	free(rows.at);
	return err;
}
