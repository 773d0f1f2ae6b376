// SPDX-License-Identifier: GPL-2.0
/* Mappings and histograms from files: ktlb's own exports, or what a spreadsheet made of them. */
#include <stdio.h>
#include <strings.h>

#include "mapping/extent_rows.h"

static int several_histograms(const char *name, struct ktlb_error *error)
{
	return ktlb_fail(
		error, EINVAL,
		"%s holds several histograms: keep one of them, or plot them all with 'ktlb report'",
		name);
}

static struct ktlb_survey *survey_bins(const struct bins *bins, const struct ktlb_paging *paging,
				       const char *name, struct ktlb_error *error)
{
	struct ktlb_survey *survey = ktlb_survey_from_bins_paged(bins->at, bins->nr, paging, error);

	if (!survey)
		ktlb_error_set(error, error->code, "%s: %s", name, error->message);
	return survey;
}

static struct ktlb_survey *mapping_from_table(struct table *table, struct ktlb_error *error)
{
	struct extent_rows rows = { .name = table->input->name, .unit = "line" };
	struct ktlb_survey *survey;
	int more;

	do
		more = table_next(table, error);
	while (more > 0 && !extent_rows_add_csv(&rows, table, error));
	survey = more ? NULL : extent_rows_survey(&rows, error);
	free(rows.at);
	return survey;
}

/* The rows of one scan. A scan of several processes has those of each, and those of the total. */
struct histogram_rows {
	struct bins parts, total;
	char time[64], pid[64]; /* of the first row */
	bool several_pids;
	const struct ktlb_paging *paging;
};

static int add_histogram_row(struct histogram_rows *rows, const struct table *table,
			     struct ktlb_error *error)
{
	const char *time = table_field(table, HISTOGRAM_TIME), *name = table->input->name;
	const char *pid = table_field(table, HISTOGRAM_PID);
	struct ktlb_bin bin;

	if (!rows->parts.nr && !rows->total.nr) {
		snprintf(rows->time, sizeof(rows->time), "%s", time);
		snprintf(rows->pid, sizeof(rows->pid), "%s", pid);
	}
	if (strcmp(time, rows->time) != 0)
		return several_histograms(name, error);
	rows->several_pids |= strcmp(pid, rows->pid) != 0;
	if (bin_of_row(table, &bin, error) ||
	    paging_of_row(table, HISTOGRAM_PAGE_BYTES, &rows->paging, error))
		return ktlb_error_code(error);
	return bins_add(strcasecmp(pid, "total") != 0 ? &rows->parts : &rows->total, bin, name,
			error);
}

static struct ktlb_survey *histogram_from_table(struct table *table, struct ktlb_error *error)
{
	const char *name = table->input->name;
	struct histogram_rows rows = { 0 };
	struct ktlb_survey *survey = NULL;
	int more;

	do
		more = table_next(table, error);
	while (more > 0 && !add_histogram_row(&rows, table, error));
	if (!more && rows.total.nr)
		survey = survey_bins(&rows.total, rows.paging, name, error);
	else if (!more && rows.several_pids)
		several_histograms(name, error);
	else if (!more && !rows.parts.nr)
		fail_no_rows(name, error);
	else if (!more)
		survey = survey_bins(&rows.parts, rows.paging, name, error);
	free(rows.parts.at);
	free(rows.total.at);
	return survey;
}

static struct ktlb_survey *load_table(struct input *input, struct ktlb_error *error)
{
	const struct table_layout layouts[] = { mapping_layout, histogram_layout };
	struct table *table = ktlb_zalloc(sizeof(*table), error);
	struct ktlb_survey *survey = NULL;
	int kind =
		table ? table_open(
				table, input, layouts, ARRAY_SIZE(layouts),
				"'vaddr,pfn,pages,perms,page_size' or 'size,count' (ktlb's other exports are for 'ktlb report')",
				error) :
			-ENOMEM;

	if (kind >= 0)
		survey = kind ? histogram_from_table(table, error) :
				mapping_from_table(table, error);
	free(table);
	return survey;
}

struct ktlb_survey *survey_from_json(const json_t *object, const char *name,
				     struct ktlb_error *error)
{
	struct ktlb_survey *survey = NULL;
	const struct ktlb_paging *paging;
	struct bins bins = { 0 };

	if (!paging_of_json(object, name, &paging, error) &&
	    !bins_add_json(&bins, object, name, error))
		survey = survey_bins(&bins, paging, name, error);
	free(bins.at);
	return survey;
}

static struct ktlb_survey *load_json(struct input *input, struct ktlb_error *error)
{
	struct extent_rows rows = { .name = input->name, .unit = "extent" };
	struct json_reader reader = { input, extent_rows_add_json, &rows };
	struct ktlb_survey *survey = NULL;
	json_t *object, *second = NULL;
	int more = json_reader_next(&reader, &object, error);

	if (more > 0)
		more = json_reader_next(&reader, &second, error);
	if (more > 0)
		several_histograms(input->name, error);
	else if (!more && !paging_of_json(object, input->name, &rows.paging, error))
		survey = json_object_get(object, "extents") ?
				 extent_rows_survey(&rows, error) :
				 survey_from_json(object, input->name, error);
	json_decref(object);
	json_decref(second);
	json_reader_destroy(&reader);
	free(rows.at);
	return survey;
}

static struct ktlb_survey *load_text(struct input *input, struct ktlb_error *error)
{
	if (input_is_json(input))
		return load_json(input, error);
	if (!memmem(input->at, input_left(input), TEXT_HISTOGRAM_HEADER,
		    strlen(TEXT_HISTOGRAM_HEADER)))
		return load_table(input, error);
	ktlb_error_set(
		error, EINVAL,
		"%s is a scan in text, which has ranges of sizes and not each size: plot it with 'ktlb report', or scan again with --format csv or json",
		input->name);
	return NULL;
}

struct ktlb_survey *ktlb_survey_load(const char *path, struct ktlb_error *error)
{
	struct ktlb_survey *survey = NULL;
	struct input input;

	if (!input_open(&input, path, error) && !input_as_text(&input, error))
		survey = load_text(&input, error);
	input_close(&input);
	return survey;
}
