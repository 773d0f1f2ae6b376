// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "cli/report/dataset.h"
#include "common/model.h"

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

	if (isnan(get_number(record, "time")) && !get_flag(record, "untimed"))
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

__attribute__((format(printf, 2, 3))) static void append(struct line *line, const char *format, ...)
{
	size_t used = strlen(line->s);
	va_list args;

	va_start(args, format);
	vsnprintf(line->s + used, sizeof(line->s) - used, format, args);
	va_end(args);
}

void datasets_end_file(struct datasets *sets, const char *name)
{
	bool several = sets->nr > sets->first_of_file + 1;

	for (size_t i = sets->first_of_file; i < sets->nr; i++) {
		struct dataset *set = &sets->at[i];
		const json_t *record = set->result ? set->result : set->shape;
		const char *own = get_text(record, *get_text(record, "target") ? "target" : "name");

		if (several && *get_text(record, "input"))
			append(&set->label, "%.2048s (%.1024s)", get_text(record, "input"),
			       get_text(record, "mapping"));
		else
			append(&set->label, "%.2048s", several && *own ? own : basename(name));
		if (several && get_count(record, "pid"))
			append(&set->label, " (PID %llu)", get_count(record, "pid"));
	}
	sets->first_of_file = sets->nr;
}

/*
 * Whether one run's setting tells it apart from another run. Text lists only the settings that
 * are not the defaults, so a setting that one run lacks counts as the default.
 */
static bool sets_apart(const char *key, const json_t *value, const json_t *other_words)
{
	const json_t *other = json_object_get(other_words, key);

	return !json_equal(value, other ? other : json_object_get(model_default_words(), key));
}

/* The settings in which dataset @index differs from those that have the same label. */
static struct line distinction(const struct datasets *sets, json_t *const words[], size_t index)
{
	struct line line = { "" };
	const char *key;
	json_t *value;

	json_object_foreach(words[index], key, value) {
		bool differs = false;

		for (size_t i = 0; i < sets->nr; i++)
			differs |= sets->at[i].result &&
				   !strcmp(sets->at[i].label.s, sets->at[index].label.s) &&
				   sets_apart(key, value, words[i]);
		if (differs)
			append(&line, " %s=%s", key, json_string_value(value));
	}
	return line;
}

void datasets_finish(struct datasets *sets)
{
	struct line labels[MAX_DATASETS] = { 0 };
	json_t *words[MAX_DATASETS] = { 0 };

	for (size_t i = 0; i < sets->nr; i++)
		words[i] = model_words(sets->at[i].result);
	/* A label carries the caveats into every plot. */
	for (size_t i = 0; i < sets->nr; i++) {
		const struct dataset *set = &sets->at[i];

		append(&labels[i], "%s%s%.512s%s%s%s",
		       sets->nr > 1 ? word_of("%zu: ", i + 1).s : "", set->label.s,
		       distinction(sets, words, i).s,
		       get_flag(set->result, "estimated") ? " (~ estimate)" : "",
		       get_flag(set->result, "filtered") ? " (filtered)" : "",
		       get_flag(set->result, "incomplete") ? " (incomplete)" : "");
	}
	for (size_t i = 0; i < sets->nr; i++) {
		sets->at[i].label = labels[i];
		history_finish(&sets->at[i].history);
		json_decref(words[i]);
	}
}

void datasets_free(struct datasets *sets)
{
	for (struct dataset *set = sets->at; set < sets->at + sets->nr; set++) {
		json_decref(set->identity);
		json_decref(set->shape);
		json_decref(set->result);
		ktlb_survey_free(set->survey);
		free(set->history.points);
	}
}
