// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "cli/report/dataset.h"
#include "common/model.h"

#define MAX_COMMAND_LABEL 36

int fail_too_many_datasets(struct ktlb_error *error)
{
	return ktlb_fail(error, E2BIG, "a report holds at most %d runs or exports: make several",
			 MAX_DATASETS);
}

static bool has_schemes(const json_t *record)
{
	return json_array_size(json_object_get(record, "schemes"));
}

/* What a record was taken of, and how. NULL if it has no time, and so stands alone. */
static json_t *identity_of(const json_t *record)
{
	static const char *const keys[] = { "target",	       "input",	    "mapping",
					    "sampler",	       "model",	    "series_start",
					    "source_settings", "page_bytes" };
	json_t *identity, *names, *scheme;
	size_t i;

	if ((isnan(get_number(record, "time")) && !get_flag(record, "untimed")) ||
	    json_object_get(record, "curve"))
		return NULL;
	identity = json_object();
	for (i = 0; i < ARRAY_SIZE(keys); i++)
		json_object_set(identity, keys[i], json_object_get(record, keys[i]));
	if (!json_object_get(record, "target"))
		set_count(identity, "pid", get_count(record, "pid"));
	names = json_array();
	json_array_foreach(json_object_get(record, "schemes"), i, scheme)
		json_array_append(names, json_object_get(scheme, "name"));
	json_object_set_new(identity, "schemes", names);
	return identity;
}

/* A frame's counters run from the start, so a frame that goes back is of another run. */
static bool continues(const json_t *last, const json_t *frame)
{
	return !last ||
	       !(get_flag(last, "exited") || get_number(frame, "time") < get_number(last, "time") ||
		 get_count(frame, "accesses") < get_count(last, "accesses"));
}

static struct dataset *dataset_for(struct datasets *sets, const json_t *record,
				   struct ktlb_error *error)
{
	json_t *identity = identity_of(record);
	struct dataset *set = NULL;

	for (size_t i = sets->first_of_file; identity && i < sets->nr; i++)
		set = json_equal(sets->at[i].identity, identity) ? &sets->at[i] : set;
	if (!set || !continues(set->result, record)) {
		set = sets->nr < MAX_DATASETS ? &sets->at[sets->nr++] : NULL;
		if (set)
			set->identity = json_incref(identity);
		else
			fail_too_many_datasets(error);
	}
	json_decref(identity);
	return set;
}

static void keep(json_t **kept, json_t *record)
{
	json_incref(record);
	json_decref(*kept);
	*kept = record;
}

struct dataset *datasets_take(struct datasets *sets, json_t *record, struct ktlb_survey *survey,
			      struct ktlb_error *error)
{
	struct dataset *set = dataset_for(sets, record, error);
	bool untimed = get_flag(record, "untimed");
	double time = get_number(record, "time");

	if (!set) {
		ktlb_survey_free(survey);
		return NULL;
	}
	if (survey) {
		struct ktlb_summary summary = survey_summary(survey);

		set_count(record, "mapped_pages", summary.mapped_pages);
		set_count(record, "chunks", summary.chunks);
	}
	if (has_schemes(record))
		keep(&set->result, record);
	else if (json_object_get(record, "curve"))
		keep(&set->advice, record);
	/* The last line of a process that has exited may have nothing mapped. */
	if (json_object_get(record, "chunks") &&
	    (!set->shape ||
	     (get_count(record, "chunks") && !(time < get_number(set->shape, "time"))))) {
		keep(&set->shape, record);
		ktlb_survey_free(set->survey);
		set->survey = survey;
	} else {
		ktlb_survey_free(survey);
	}
	set->nr_records++;
	set->history.clock = untimed ? IN_READINGS : IN_SECONDS;
	if (!history_add(&set->history, untimed ? (double)set->nr_records : time,
			 get_count(record, "mapped_pages"), get_count(record, "chunks")))
		return set;
	ktlb_no_memory(error);
	return NULL;
}

const char *dataset_setting(const struct dataset *set, const char *key)
{
	return get_text(json_object_get(set->settings, key) ? set->settings : model_default_words(),
			key);
}

u64 base_misses_of(const json_t *result)
{
	const json_t *scheme;
	size_t i;

	if (json_object_get(result, "base_misses"))
		return get_count(result, "base_misses");
	json_array_foreach(json_object_get(result, "schemes"), i, scheme) {
		double misses =
			get_number(scheme, "misses") / get_number(scheme, "relative_misses");

		if (misses > 0 && misses < 1e18)
			return llround(misses);
	}
	return get_count(json_array_get(json_object_get(result, "schemes"), 0), "misses");
}

bool has_few_misses(const json_t *result)
{
	/* The counts of bursts are scaled up, so only the replay can tell that they are few. */
	if (is_from_bursts(result))
		return strstr(get_text(result, "withheld"), "too few misses");
	return base_misses_of(result) < FEW_MISSES;
}

struct line input_name_of(const json_t *record)
{
	const char *input = get_text(record, *get_text(record, "label") ? "label" : "input");
	size_t length = MAX_COMMAND_LABEL;
	struct line name = { "" };

	if (strcmp(input, get_text(record, "command")) != 0 || strlen(input) <= length) {
		line_append(&name, "%.2048s", input);
		return name;
	}
	/* The page shows the whole command once. Cut it between UTF-8 characters. */
	while (length && (input[length] & 0xc0) == 0x80)
		length--;
	line_append(&name, "%.*s...", (int)length, input);
	return name;
}

void datasets_end_file(struct datasets *sets, const char *name)
{
	bool several = sets->nr > sets->first_of_file + 1;

	for (size_t i = sets->first_of_file; i < sets->nr; i++) {
		struct dataset *set = &sets->at[i];
		const json_t *record = dataset_record(set);
		const char *own = get_text(record, *get_text(record, "target") ? "target" : "name");
		struct line input = input_name_of(record);

		line_append(&set->label, "%.2048s",
			    *input.s	    ? input.s :
			    several && *own ? own :
					      basename(name));
		if (*get_text(record, "input") && *get_text(record, "mapping"))
			line_append(&set->label, " (%.1024s)", get_text(record, "mapping"));
		if (several && get_count(record, "pid"))
			line_append(&set->label, " (PID %llu)", get_count(record, "pid"));
	}
	sets->first_of_file = sets->nr;
}

/* The settings in which @set differs from the results that have the same label. */
static struct line distinction(const struct datasets *sets, const struct dataset *set)
{
	struct line line = { "" };
	const char *key;
	json_t *value;

	json_object_foreach(set->settings, key, value) {
		for_each_dataset(other, sets) {
			if (!other->result ||
			    !strcmp(dataset_setting(other, key), json_string_value(value)) ||
			    strcmp(other->label.s, set->label.s) != 0)
				continue;
			line_append(&line, " %s=%s", key, json_string_value(value));
			break;
		}
	}
	return line;
}

void datasets_finish(struct datasets *sets)
{
	struct line *labels = calloc(sets->nr + 1, sizeof(*labels));

	if (!labels)
		exit(fail(KTLB_NO_MEMORY));
	for_each_dataset(set, sets) {
		set->number = set - sets->at + 1;
		set->settings = model_words(set->result);
		if (*get_text(set->result, "mapping"))
			set_text(set->settings, "mapping", get_text(set->result, "mapping"));
		history_finish(&set->history);
	}
	/* A label carries the caveats into every plot. */
	for_each_dataset(set, sets)
		line_append(&labels[set->number], "%s%s%.512s%s%s%s",
			    sets->nr > 1 ? word_of("%zu: ", set->number).s : "", set->label.s,
			    distinction(sets, set).s,
			    get_flag(dataset_record(set), "estimated") ? " (~ estimate)" : "",
			    get_flag(set->result, "filtered") ? " (filtered)" : "",
			    get_flag(set->result, "incomplete") ? " (incomplete)" : "");
	for_each_dataset(set, sets)
		set->label = labels[set->number];
	free(labels);
}

void datasets_free(struct datasets *sets)
{
	for_each_dataset(set, sets) {
		json_decref(set->settings);
		json_decref(set->advice);
		json_decref(set->identity);
		json_decref(set->shape);
		json_decref(set->result);
		ktlb_survey_free(set->survey);
		free(set->history.points);
	}
}
