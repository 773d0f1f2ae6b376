// SPDX-License-Identifier: GPL-2.0
/* Records from the CSV of results and frames, where a row is one scheme of a run or a process. */
#include <math.h>
#include <strings.h>

#include "cli/report/read.h"
#include "common/columns.h"

/* The layout has these first, and then all of result_columns. */
static const char *const required[] = { "name", "misses", "relative_misses", "coverage_pages" };
/* The page does not show these, so it does not matter if a spreadsheet has rounded them. */
static const char *const unused[] = { "l1_misses", "regular_hits",     "coalesced_hits",
				      "cycles",	   "first_probe_hits", "k_longest",
				      "k_changes" };

/* A relative figure that was rounded to two places is off by less than this. */
#define ROUNDING 0.0051

/* One row, as an object for each owner of columns. */
struct row {
	json_t *of[OF_ROW + 1];
	bool of_process; /* and not of the totals */
	u64 pid;
};

/* A run whose rows are being gathered. */
struct run {
	json_t *settings; /* its OF_RUN and OF_MODEL columns */
	json_t *totals;	  /* its OF_FIGURES columns; NULL before its first row of totals */
	json_t *record;
	json_t *by_pid; /* the latest of its processes that has each PID */
};

struct runs {
	struct datasets *sets;
	struct table *table;
	struct run at[MAX_DATASETS];
	size_t nr;
	size_t headers;	       /* that had been passed at the last row */
	struct word last_name; /* of the last row */
	bool sorted_by_name;   /* two rows running had one name */
};

struct table_layout result_layout(void)
{
	static const char *names[ARRAY_SIZE(required) + MAX_RESULT_COLUMNS];

	memcpy(names, required, sizeof(required));
	for (size_t i = 0; result_columns[i].name; i++)
		names[ARRAY_SIZE(required) + i] = result_columns[i].name;
	return (struct table_layout){ names, ARRAY_SIZE(required) };
}

static bool is_among(const char *text, const char *const list[], size_t nr)
{
	while (nr && strcasecmp(text, list[nr - 1]) != 0)
		nr--;
	return nr;
}

static json_t *read_flag(const struct table *table, size_t index, struct ktlb_error *error)
{
	static const char *const yes[] = { "true", "yes", "1" }, *const no[] = { "false", "no",
										 "0" };
	const char *text = table_field(table, index);

	if (is_among(text, yes, ARRAY_SIZE(yes)) || is_among(text, no, ARRAY_SIZE(no)))
		return json_boolean(is_among(text, yes, ARRAY_SIZE(yes)));
	table_fail(table, index, "write true or false", error);
	return NULL;
}

/* NULL on failure. */
static json_t *read_value(const struct table *table, size_t index, enum column_type type,
			  struct ktlb_error *error)
{
	double number;
	u32 k_mask;
	u64 count;

	switch (type) {
	case COLUMN_COUNT:
		return table_count(table, index, 0, INT64_MAX, &count, error) ?
			       NULL :
			       json_integer((json_int_t)count);
	case COLUMN_NUMBER:
		return table_number(table, index, &number, error) ? NULL : json_real(number);
	case COLUMN_FLAG:
		return read_flag(table, index, error);
	case COLUMN_K:
		if (parse_k(table_field(table, index), &k_mask))
			return export_k(k_mask);
		table_fail(table, index, "write the members of K with spaces between", error);
		return NULL;
	default:
		return text_json(table_field(table, index));
	}
}

static int read_row(const struct table *table, struct row *row, struct ktlb_error *error)
{
	for (size_t i = 0; result_columns[i].name; i++) {
		const struct column *column = &result_columns[i];
		size_t index = ARRAY_SIZE(required) + i;
		const char *text = table_field(table, index);
		json_t *owner = row->of[column->owner], *value;

		if (!*text && (!strcmp(column->name, "name") || !strcmp(column->name, "misses")))
			return table_fail(table, index, "every row needs one", error);
		if (!strcmp(column->name, "name") && !strcasecmp(text, "total"))
			return table_fail(table, index, "remove the row that sums the schemes",
					  error);
		/* R writes NA in an empty field. */
		if (!strcmp(text, "NA") && strcmp(column->name, "input") != 0 &&
		    strcmp(column->name, "misses") != 0)
			continue;
		if (!*text || is_among(column->name, unused, ARRAY_SIZE(unused)))
			continue;
		if (!strcmp(column->name, "pid") && strcasecmp(text, "total") != 0) {
			row->of_process = true;
			if (table_count(table, index, 0, INT32_MAX, &row->pid, error))
				return -EINVAL;
		}
		value = read_value(table, index, column->type, error);
		if (!value)
			return -EINVAL;
		if (column->geometry && !json_object_get(owner, column->geometry))
			json_object_set_new(owner, column->geometry, json_object());
		json_object_set_new(column->geometry ? json_object_get(owner, column->geometry) :
						       owner,
				    column_key(column), value);
	}
	json_object_set(row->of[OF_RUN], "model", row->of[OF_MODEL]);
	set_text(row->of[OF_SCHEME], "name",
		 get_text(row->of[OF_ROW], row->of_process && *get_text(row->of[OF_ROW], "scheme") ?
						   "scheme" :
						   "name"));
	return 0;
}

/*
 * Release 1.0 wrote no settings, so two of its runs can look alike in all but their figures. A
 * row's relative misses then tell which row of base they were taken against.
 */
static bool agrees_with_base(const struct run *run, const json_t *scheme)
{
	double base = get_number(find_scheme(run->record, "base"), "misses");

	return !(fabs(get_number(scheme, "misses") / base - get_number(scheme, "relative_misses")) >
		 ROUNDING);
}

static bool can_join(const struct run *run, const struct row *row)
{
	const json_t *scheme = row->of[OF_SCHEME];

	if (!json_equal(run->settings, row->of[OF_RUN]))
		return false;
	return row->of_process || !run->totals ||
	       (json_equal(run->totals, row->of[OF_FIGURES]) &&
		!find_scheme(run->record, get_text(scheme, "name")) &&
		agrees_with_base(run, scheme));
}

/* In ktlb's own order, a row belongs to the latest run that it fits; once sorted, to the first. */
static struct run *run_for(struct runs *runs, const struct row *row, struct ktlb_error *error)
{
	struct run *run = NULL;

	for (size_t i = 0; i < runs->nr && !(run && runs->sorted_by_name); i++)
		run = can_join(&runs->at[i], row) ? &runs->at[i] : run;
	if (run)
		return run;
	if (runs->nr == MAX_DATASETS) {
		fail_too_many_datasets(error);
		return NULL;
	}
	run = &runs->at[runs->nr++];
	*run = (struct run){ json_incref(row->of[OF_RUN]), NULL,
			     json_pack("{s:[], s:[]}", "schemes", "processes"), json_object() };
	json_object_update(run->record, run->settings);
	return run;
}

/* A PID that was used again has a second row of each scheme. */
static json_t *process_for(struct run *run, const struct row *row)
{
	struct word pid = word_of("%llu", row->pid);
	json_t *process = json_object_get(run->by_pid, pid.s);

	if (process && !find_scheme(process, get_text(row->of[OF_SCHEME], "name")))
		return process;
	process = json_pack("{s:I, s:[]}", "pid", (json_int_t)row->pid, "schemes");
	json_object_set(run->by_pid, pid.s, process);
	json_array_append_new(json_object_get(run->record, "processes"), process);
	return process;
}

/* Hands the gathered runs to the datasets, unless there has been an error. Returns any error. */
static int flush(struct runs *runs, int err, struct ktlb_error *error)
{
	for (struct run *run = runs->at; run < runs->at + runs->nr; run++) {
		if (!err && !run->totals)
			err = ktlb_fail(
				error, EINVAL,
				"%s has the rows of a run's processes but not its totals: keep the rows whose pid is 'total'",
				runs->table->input->name);
		if (!err && !datasets_take(runs->sets, run->record, NULL, error))
			err = ktlb_error_code(error);
		json_decref(run->settings);
		json_decref(run->totals);
		json_decref(run->record);
		json_decref(run->by_pid);
	}
	runs->nr = 0;
	runs->sorted_by_name = false;
	return err;
}

/* A new time ends a frame. Where rows have no settings to go by, a new header ends a run. */
static bool ends_runs(const struct runs *runs, const struct row *row)
{
	const json_t *time = json_object_get(row->of[OF_RUN], "time");

	if (runs->table->headers != runs->headers && !json_object_size(row->of[OF_MODEL]))
		return true;
	return runs->nr && time && !json_equal(time, json_object_get(runs->at[0].settings, "time"));
}

static int add_row(struct runs *runs, const struct row *row, struct ktlb_error *error)
{
	struct word name = word_of("%s", get_text(row->of[OF_ROW], "name"));
	json_t *figures, *schemes;
	struct run *run;

	if (ends_runs(runs, row) && flush(runs, 0, error))
		return ktlb_error_code(error);
	runs->sorted_by_name |= runs->nr && !strcmp(name.s, runs->last_name.s);
	runs->last_name = name;
	runs->headers = runs->table->headers;
	run = run_for(runs, row, error);
	if (!run)
		return ktlb_error_code(error);
	if (!row->of_process && !run->totals)
		run->totals = json_incref(row->of[OF_FIGURES]);
	figures = row->of_process ? process_for(run, row) : run->record;
	json_object_update(figures, row->of[OF_FIGURES]);
	json_object_set(figures, "name", json_object_get(row->of[OF_ROW], "process"));
	/* The column has each scheme's MPKI, and a process's own is that of base. */
	if (!strcmp(get_text(row->of[OF_SCHEME], "name"), "base"))
		json_object_set(figures, "mpki", json_object_get(row->of[OF_SCHEME], "mpki"));
	schemes = json_object_get(figures, "schemes");
	if (json_array_size(schemes) == MAX_REPORTED_SCHEMES)
		return table_fail(runs->table, 0, "a run has too many schemes: export it again",
				  error);
	json_array_append(schemes, row->of[OF_SCHEME]);
	return 0;
}

int read_result_csv(struct datasets *sets, struct table *table, struct ktlb_error *error)
{
	struct runs runs = { sets, table };
	int err;

	while ((err = table_next(table, error)) > 0) {
		struct row row = { 0 };

		for (size_t i = 0; i < ARRAY_SIZE(row.of); i++)
			row.of[i] = json_object();
		err = read_row(table, &row, error);
		if (!err)
			err = add_row(&runs, &row, error);
		for (size_t i = 0; i < ARRAY_SIZE(row.of); i++)
			json_decref(row.of[i]);
		if (err)
			break;
	}
	return flush(&runs, err, error);
}
