// SPDX-License-Identifier: GPL-2.0
/* Records from JSON, which another tool may have rewritten. */
#include <math.h>

#include "cli/report/read.h"
#include "common/columns.h"
#include "core/kset.h"

struct reading {
	struct datasets *sets;
	const char *name;
	u64 number;    /* of the object, from 1 */
	FILE *extents; /* those of the present object, as a JSON file of their own; or NULL */
};

/* The library parses extents, and takes them only from a file. */
static int copy_extent(void *context, const json_t *extent, struct ktlb_error *error)
{
	struct reading *reading = context;
	const char *before = reading->extents ? "," : "{\"extents\":[";

	if (!reading->extents)
		reading->extents = temporary_open(error);
	if (!reading->extents)
		return ktlb_error_code(error);
	fputs(before, reading->extents);
	json_dumpf(extent, reading->extents, JSON_COMPACT | JSON_ENCODE_ANY);
	return 0;
}

static struct ktlb_survey *survey_extents(struct reading *reading, const json_t *record,
					  struct ktlb_error *error)
{
	struct word path = temporary_path(reading->extents);
	struct ktlb_survey *survey = NULL;

	fprintf(reading->extents, "],\"page_bytes\":%llu}",
		get_count(record, "page_bytes") ? get_count(record, "page_bytes") : 4096);
	if (!temporary_finish(reading->extents, error))
		survey = ktlb_survey_load(path.s, error);
	if (!survey && !strncmp(error->message, path.s, strlen(path.s)))
		ktlb_error_set(error, error->code, "%s%s", reading->name,
			       error->message + strlen(path.s));
	fclose(reading->extents);
	reading->extents = NULL;
	return survey;
}

static json_t *plain_k(const json_t *list)
{
	u32 k_mask = 0;
	u64 k;

	for (size_t i = 0; i < json_array_size(list); i++) {
		if (!json_whole(json_array_get(list, i), &k) || k > KTLB_K_MAX)
			return NULL;
		k_mask |= 1U << k;
	}
	return json_is_array(list) ? export_k(k_mask) : NULL;
}

static json_t *plain_number(const json_t *value)
{
	const char *text = json_string_value(value);
	double number = json_is_number(value) ? json_number_value(value) : NAN;
	char *end;

	if (text && *text) {
		number = strtod(text, &end);
		number = *end ? NAN : number;
	}
	return number >= 0 && number < 1e18 ? json_real(number) : NULL;
}

/* @value as ktlb writes one of that type, or NULL if it is not one. */
static json_t *plain_value(json_t *value, enum column_type type)
{
	u64 count;

	switch (type) {
	case COLUMN_COUNT:
		return json_whole(value, &count) && count <= INT64_MAX ?
			       json_integer((json_int_t)count) :
			       NULL;
	case COLUMN_NUMBER:
		return plain_number(value);
	case COLUMN_FLAG:
		return json_is_boolean(value) ? value : NULL;
	case COLUMN_K:
		return plain_k(value);
	default:
		return json_incref(value);
	}
}

/* Rewrites 16.0 and "16" as 16, and refuses a value that would otherwise be shown as missing. */
static int check_key(const struct reading *reading, json_t *object, const char *key,
		     enum column_type type, struct ktlb_error *error)
{
	static const char *const wanted[] = {
		[COLUMN_COUNT] = "a whole number from 0 to 2^53",
		[COLUMN_NUMBER] = "a number that is not negative",
		[COLUMN_FLAG] = "true or false",
		[COLUMN_K] = "a list of small whole numbers",
	};
	json_t *value = json_object_get(object, key);

	if (!value || json_is_null(value) ||
	    !json_object_set_new(object, key, plain_value(value, type)))
		return 0;
	return ktlb_fail(error, EINVAL, "%s: object %llu: bad \"%s\": write %s, or null",
			 reading->name, reading->number, key, wanted[type]);
}

static int check_columns(const struct reading *reading, json_t *object, enum column_owner owner,
			 struct ktlb_error *error)
{
	for (const struct column *column = result_columns; column->name; column++) {
		json_t *holder =
			column->geometry ? json_object_get(object, column->geometry) : object;

		if (column->owner == owner &&
		    check_key(reading, holder, column_key(column), column->type, error))
			return -EINVAL;
	}
	return 0;
}

/* Checks a record, or one of its processes. */
static int check_figures(const struct reading *reading, json_t *figures, struct ktlb_error *error)
{
	json_t *scheme;
	size_t i;

	if (check_columns(reading, figures, OF_FIGURES, error) ||
	    check_key(reading, figures, "pid", COLUMN_COUNT, error) ||
	    check_key(reading, figures, "mpki", COLUMN_NUMBER, error) ||
	    check_key(reading, figures, "chunks", COLUMN_COUNT, error))
		return -EINVAL;
	json_array_foreach(json_object_get(figures, "schemes"), i, scheme) {
		if (!*get_text(scheme, "name") || i == MAX_REPORTED_SCHEMES)
			return ktlb_fail(
				error, EINVAL,
				"%s: object %llu: scheme %zu has no name, or is past the limit of %d: export it again",
				reading->name, reading->number, i + 1, MAX_REPORTED_SCHEMES);
		if (check_columns(reading, scheme, OF_SCHEME, error))
			return -EINVAL;
	}
	return 0;
}

static int check_record(const struct reading *reading, json_t *record, struct ktlb_error *error)
{
	json_t *process;
	size_t i;

	if (!json_array_size(json_object_get(record, "schemes")) &&
	    !json_object_get(record, "histogram") && !json_object_get(record, "chunks") &&
	    !json_object_get(record, "curve") && !reading->extents)
		return ktlb_fail(
			error, EINVAL,
			"%s: object %llu has no histogram, extents or schemes: use the output of a ktlb command",
			reading->name, reading->number);
	json_array_foreach(json_object_get(record, "processes"), i, process) {
		if (check_figures(reading, process, error))
			return -EINVAL;
	}
	if (check_figures(reading, record, error) || check_columns(reading, record, OF_RUN, error))
		return -EINVAL;
	return check_columns(reading, json_object_get(record, "model"), OF_MODEL, error);
}

static int take_record(struct reading *reading, json_t *record, struct ktlb_error *error)
{
	struct bins bins = { 0 };
	int err = check_record(reading, record, error);

	if (!err && reading->extents) {
		struct ktlb_survey *survey = survey_extents(reading, record, error);

		return survey && datasets_take(reading->sets, record, survey, error) ?
			       0 :
			       ktlb_error_code(error);
	}
	if (!err && json_object_get(record, "histogram"))
		err = bins_add_json(&bins, record, reading->name, error);
	if (!err)
		err = take_with_bins(reading->sets, record, &bins, reading->name, error);
	free(bins.at);
	return err;
}

int read_json(struct datasets *sets, struct input *input, struct ktlb_error *error)
{
	struct reading reading = { sets, input->name };
	struct json_reader reader = { input, copy_extent, &reading };
	json_t *record;
	int err;

	while ((err = json_reader_next(&reader, &record, error)) > 0) {
		reading.number++;
		err = take_record(&reading, record, error);
		json_decref(record);
		if (err)
			break;
	}
	if (reading.extents)
		fclose(reading.extents);
	json_reader_destroy(&reader);
	return err;
}
