// SPDX-License-Identifier: GPL-2.0
/* Tells the kind of a file from its first bytes, and passes it to its reader. */
#include <unistd.h>

#include "cli/report/read.h"

/* Documentation/recordings.md specifies it. */
#define RECORDING_START "\x89KTLB"

static int cannot_copy(struct ktlb_error *error)
{
	return ktlb_fail(error, errno,
			 "cannot write a temporary file in /tmp: %m: free some space");
}

FILE *temporary_open(struct ktlb_error *error)
{
	FILE *file = tmpfile();

	if (!file)
		cannot_copy(error);
	return file;
}

int temporary_finish(FILE *file, struct ktlb_error *error)
{
	return fflush(file) || ferror(file) ? cannot_copy(error) : 0;
}

struct word temporary_path(FILE *file)
{
	return word_of("/proc/self/fd/%d", fileno(file));
}

int take_with_bins(struct datasets *sets, json_t *record, const struct bins *bins, const char *name,
		   struct ktlb_error *error)
{
	struct ktlb_survey *survey = NULL;

	if (bins->nr) {
		survey = ktlb_survey_from_bins(bins->at, bins->nr, error);
		if (!survey)
			return ktlb_fail(error, error->code, "%s: %s", name, error->message);
	}
	return datasets_take(sets, record, survey, error) ? 0 : ktlb_error_code(error);
}

/* Makes a file ready to be opened once more. Only standard input keeps its position. */
static const char *rewound(const char *path)
{
	if (!strcmp(path, "-"))
		lseek(STDIN_FILENO, 0, SEEK_SET);
	return path;
}

static int read_mapping(struct datasets *sets, const char *path, struct ktlb_error *error)
{
	struct ktlb_survey *survey = ktlb_survey_load(rewound(path), error);
	json_t *record = export_new();
	bool taken;

	if (survey)
		set_count(record, "page_bytes", 1ULL << ktlb_survey_paging(survey)->page_shift);
	taken = survey && datasets_take(sets, record, survey, error);
	json_decref(record);
	return taken ? 0 : ktlb_error_code(error);
}

static int read_csv(struct datasets *sets, struct input *input, const char *path,
		    struct ktlb_error *error)
{
	const struct table_layout layouts[] = { mapping_layout, result_layout(), histogram_layout,
						shape_layout };
	struct table *table = ktlb_zalloc(sizeof(*table), error);
	int kind = table ? table_open(table, input, layouts, ARRAY_SIZE(layouts),
				      "that of a ktlb export (for a trace, run 'ktlb sim' first)",
				      error) :
			   -ENOMEM;
	int err = kind;

	if (kind == 0)
		err = read_mapping(sets, path, error);
	else if (kind == 1)
		err = read_result_csv(sets, table, error);
	else if (kind > 1)
		err = read_scan_csv(sets, table, error);
	free(table);
	return err;
}

static int read_export(struct datasets *sets, struct input *input, const char *path,
		       struct ktlb_error *error)
{
	int err = input_as_text(input, error);

	if (err)
		return err;
	if (input_is_json(input))
		err = read_json(sets, input, error);
	else if (input_is_ktlb_text(input))
		err = read_text(sets, input, error);
	else
		err = read_csv(sets, input, path, error);
	return !err && sets->nr == sets->first_of_file ? fail_no_rows(input->name, error) : err;
}

/* @input is @path, open. */
static int read_input(struct datasets *sets, struct input *input, const char *path,
		      const struct settings *settings)
{
	size_t length = strlen(RECORDING_START);
	struct ktlb_error error;

	if (input_left(input) >= length && !memcmp(input->at, RECORDING_START, length))
		return read_recording(sets, rewound(path), settings);
	return read_export(sets, input, path, &error) ? fail_with(&error) : 0;
}

static int copy_rest(struct input *input, FILE *copy, struct ktlb_error *error)
{
	while (input_left(input) && fwrite(input->at, input_left(input), 1, copy)) {
		input->at = input->end;
		if (input_fill(input, error))
			return ktlb_error_code(error);
	}
	return temporary_finish(copy, error);
}

/*
 * The library opens recordings and mappings by their path, but the first bytes of a pipe are gone
 * once they have told its kind. So a pipe is copied to a temporary file. For standard input, the
 * copy takes its place, and messages keep its name.
 */
static int read_pipe(struct datasets *sets, struct input *input, const char *path,
		     const struct settings *settings)
{
	struct ktlb_error error;
	FILE *copy = temporary_open(&error);
	struct word copy_path = { "-" };
	struct input again;
	int status = !copy || copy_rest(input, copy, &error) ? fail_with(&error) : 0;

	if (!status) {
		if (strcmp(path, "-") != 0 || dup2(fileno(copy), STDIN_FILENO) < 0)
			copy_path = temporary_path(copy);
		status = input_open(&again, rewound(copy_path.s), &error) ?
				 fail_with(&error) :
				 read_input(sets, &again, copy_path.s, settings);
		input_close(&again);
	}
	if (copy)
		fclose(copy);
	return status;
}

int read_file(struct datasets *sets, const char *path, const struct settings *settings)
{
	struct ktlb_error error;
	struct input input;
	int status;

	if (input_open(&input, path, &error))
		status = fail_with(&error);
	else if (input.file_bytes || input_is_json(&input))
		status = read_input(sets, &input, path, settings);
	else
		status = read_pipe(sets, &input, path, settings);
	if (!status)
		datasets_end_file(sets, input.name);
	input_close(&input);
	return status;
}
