// SPDX-License-Identifier: GPL-2.0
/* Datasets from CSV: mappings, histograms, series of histograms, and results. */
#include <math.h>
#include <strings.h>

#include "cli/report/dataset.h"
#include "mapping/mapping.h"

/* A Unix time beyond this is in some other unit. */
#define MAX_SECONDS 1e11

enum {
	SIZE,
	COUNT,
	TIME,
	PID
};
enum {
	NAME,
	MISSES,
	COVERAGE,
	FIRST_RATIO,
	INPUT = FIRST_RATIO + 5,
	MAPPING,
	ESTIMATED,
	INCOMPLETE
};

static const char *const result_columns[] = {
	"name",	 "misses",	"coverage_pages", "relative_misses",
	"cpi",	 "cpi_regular", "cpi_coalesced",  "cpi_miss",
	"input", "mapping",	"estimated",	  "incomplete",
	NULL,
};

/* A spreadsheet may write a decimal comma. An empty field is NaN. */
static int read_number(const struct table *table, size_t column, double *number,
		       struct ktlb_error *error)
{
	struct word text = word_of("%s", table_field(table, column));
	char *comma = strchr(text.s, ','), *end;

	if (comma)
		*comma = '.';
	*number = strtod(text.s, &end);
	if (*end || !(*number >= 0 && *number < 1e18))
		return table_fail(table, column, "write a plain number that is not negative",
				  error);
	*number = *text.s ? *number : NAN;
	return 0;
}

static int read_scheme(const struct table *table, json_t *result, struct ktlb_error *error)
{
	json_t *scheme = json_object();
	double number;
	u64 count;

	json_array_append_new(json_object_get(result, "schemes"), scheme);
	set_text(scheme, "name", table_field(table, NAME));
	for (size_t column = MISSES; column < FIRST_RATIO; column++) {
		if (table_count(table, column, 0, INT64_MAX, &count, error))
			return -EINVAL;
		set_count(scheme, result_columns[column], count);
	}
	for (size_t column = FIRST_RATIO; column < INPUT; column++) {
		if (read_number(table, column, &number, error))
			return -EINVAL;
		json_object_set_new(scheme, result_columns[column], json_real(number));
	}
	for (size_t column = ESTIMATED; column <= INCOMPLETE; column++)
		json_object_set_new(result, result_columns[column],
				    json_boolean(!strcasecmp(table_field(table, column), "true")));
	return 0;
}

/* A run is the rows of one input and mapping. */
static int load_results(struct datasets *sets, struct table *table, struct ktlb_error *error)
{
	size_t first = sets->nr;
	int err;

	while ((err = table_next(table, error)) > 0) {
		struct dataset *set = NULL;
		char label[sizeof(set->label)];

		snprintf(label, sizeof(label), "%s (%s)", table_field(table, INPUT),
			 table_field(table, MAPPING));
		for (size_t i = first; i < sets->nr; i++)
			set = strcmp(sets->at[i].label, label) != 0 ? set : &sets->at[i];
		set = set ? set : dataset_add(sets, label, error);
		if (set && !set->result)
			set->result = json_pack("{s:[]}", "schemes");
		if (!set || read_scheme(table, set->result, error))
			return ktlb_error_code(error);
	}
	if (!err && sets->nr == first)
		return load_no_rows(table->input->name, error);
	if (sets->nr == first + 1)
		snprintf(sets->at[first].label, sizeof(sets->at->label), "%s",
			 basename(table->input->name));
	return err;
}

struct timed_bin {
	double time;
	bool total;
	struct ktlb_bin bin;
};

static int by_time(const void *a, const void *b)
{
	const struct timed_bin *x = a, *y = b;

	return x->time != y->time ? (x->time > y->time) - (x->time < y->time) : y->total - x->total;
}

/* At each time, the total's rows if there are any, else those of all the processes. */
static int add_series(struct dataset *set, struct timed_bin *rows, size_t nr,
		      struct ktlb_error *error)
{
	struct ktlb_bin *bins = ktlb_zalloc(nr * sizeof(*bins), error);
	int err = bins ? 0 : -ENOMEM;

	qsort(rows, nr, sizeof(*rows), by_time);
	for (size_t first = 0, i = 0; !err && first < nr; first = i) {
		size_t kept = 0;

		for (; i < nr && rows[i].time == rows[first].time; i++) {
			if (rows[i].total == rows[first].total)
				bins[kept++] = rows[i].bin;
		}
		err = dataset_set_survey(set, ktlb_survey_from_bins(bins, kept, error),
					 rows[first].time, error);
	}
	free(bins);
	return err;
}

static int load_series(struct dataset *set, struct table *table, struct ktlb_error *error)
{
	struct timed_bin *rows = NULL, row;
	size_t nr = 0, capacity = 0;
	int err;

	while ((err = table_next(table, error)) > 0) {
		row.total = !strcasecmp(table_field(table, PID), "total");
		if (table_count(table, SIZE, 1, KTLB_VPN_END, &row.bin.size, error) ||
		    table_count(table, COUNT, 0, KTLB_VPN_END / row.bin.size, &row.bin.count,
				error) ||
		    read_number(table, TIME, &row.time, error))
			err = -EINVAL;
		else if (!(row.time < MAX_SECONDS))
			err = table_fail(table, TIME, "give the time in seconds", error);
		else if (ktlb_reserve(rows, capacity, nr + 1))
			err = ktlb_no_memory(error);
		if (err < 0 || !rows)
			break;
		rows[nr++] = row;
	}
	if (!err)
		err = nr ? add_series(set, rows, nr, error) :
			   load_no_rows(table->input->name, error);
	free(rows);
	return err;
}

int datasets_load_csv(struct datasets *sets, struct input *input, struct ktlb_error *error)
{
	const struct table_layout layouts[] = { mapping_layout,
						histogram_layout,
						{ result_columns, FIRST_RATIO + 1, false } };
	struct table *table = ktlb_zalloc(sizeof(*table), error);
	int kind =
		table ? table_open(
				table, input, layouts, ARRAY_SIZE(layouts),
				"that of ktlb's scan, dump, sim or run (for a trace, run 'ktlb sim' first)",
				error) :
			-ENOMEM;
	struct dataset *set =
		kind == 0 || kind == 1 ? dataset_add(sets, basename(input->name), error) : NULL;
	int err;

	if (kind == 2)
		err = load_results(sets, table, error);
	else if (!set)
		err = ktlb_error_code(error);
	else if (kind == 1 && table->position[TIME] >= 0)
		err = load_series(set, table, error);
	else
		err = dataset_set_survey(set, survey_from_table(table, error), NAN, error);
	free(table);
	return err;
}
