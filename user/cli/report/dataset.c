// SPDX-License-Identifier: GPL-2.0
/* Datasets from JSON and from recordings. */
#include <math.h>

#include "stream/changes.h"
#include "stream/recording.h"
#include "common/pump.h"
#include "cli/report/dataset.h"
#include "util/json.h"

/* A long history keeps about this many points. */
#define HISTORY_POINTS 400

struct dataset *dataset_add(struct datasets *sets, const char *label, struct ktlb_error *error)
{
	struct dataset *set = &sets->at[sets->nr];

	if (sets->nr == MAX_DATASETS) {
		ktlb_error_set(error, E2BIG,
			       "a report holds at most %d runs or exports: make several",
			       MAX_DATASETS);
		return NULL;
	}
	sets->nr++;
	snprintf(set->label, sizeof(set->label), "%s", label);
	return set;
}

static int add_point(struct dataset *set, double time, u64 pages, u64 chunks)
{
	if (!isfinite(time) || !chunks)
		return 0;
	if (ktlb_reserve(set->history, set->history_capacity, set->nr_history + 1))
		return -ENOMEM;
	set->history[set->nr_history++] = (struct point){ time, (double)pages / (double)chunks };
	return 0;
}

int dataset_set_survey(struct dataset *set, struct ktlb_survey *survey, double time,
		       struct ktlb_error *error)
{
	if (!survey)
		return ktlb_error_code(error);
	json_decref(set->scan);
	set->scan = export_new();
	export_survey(set->scan, survey, ktlb_knobs_default(), NULL);
	ktlb_survey_free(survey);
	return add_point(set, time, get_count(set->scan, "mapped_pages"),
			 get_count(set->scan, "chunks")) ?
		       ktlb_no_memory(error) :
		       0;
}

static int take_object(struct dataset *set, json_t *object, const char *name,
		       struct ktlb_error *error)
{
	const json_t *histogram = json_object_get(object, "histogram");
	double time = get_number(object, "time");

	if (json_array_size(json_object_get(object, "schemes"))) {
		json_decref(set->result);
		set->result = json_incref(object);
	}
	if (json_array_size(histogram) || json_object_get(object, "extents"))
		return dataset_set_survey(set, survey_from_json(object, name, error), time, error);
	if (json_object_get(object, "chunks"))
		return add_point(set, time, get_count(object, "mapped_pages"),
				 get_count(object, "chunks")) ?
			       ktlb_no_memory(error) :
			       0;
	if (set->result == object)
		return 0;
	return ktlb_fail(
		error, EINVAL,
		"%s has no histogram and no schemes: use the output of scan, dump, sim, run or ktlbtop",
		name);
}

/* Objects with a time form one series. Results that were joined with cat stand side by side. */
static int load_json(struct datasets *sets, struct input *input, struct ktlb_error *error)
{
	json_t *list = input_json(input, error), *object;
	struct dataset *set = NULL;
	int err = list ? 0 : ktlb_error_code(error);
	size_t i;

	json_array_foreach(list, i, object) {
		char label[256];

		snprintf(label, sizeof(label), "%s (%s)", get_text(object, "input"),
			 get_text(object, "mapping"));
		if (!set || !json_object_get(object, "time"))
			set = dataset_add(sets,
					  json_array_size(list) > 1 &&
							  !json_object_get(object, "time") &&
							  *get_text(object, "input") ?
						  label :
						  basename(input->name),
					  error);
		err = set ? take_object(set, object, input->name, error) : ktlb_error_code(error);
		if (err)
			break;
	}
	json_decref(list);
	return err;
}

struct follower {
	struct dataset *set;
	struct ktlb_shadow shadow;
	double time;
	bool failed;
};

static void follow(struct pump *pump, const struct ktlb_stream_event *event)
{
	struct follower *follower = pump->context;
	struct dataset *set = follower->set;

	if (event->type == KTLB_EVENT_MAPPING) {
		follower->failed |= ktlb_shadow_replace(&follower->shadow, event->range,
							(struct ktlb_extents){ event->extents,
									       event->nr }) != 0;
		return;
	}
	follower->time +=
		set->in_instructions ? (double)event->instructions : KTLB_SAMPLE_TICK_MS / 1000.0;
	if (set->nr_history &&
	    follower->time - set->history[set->nr_history - 1].x <= follower->time / HISTORY_POINTS)
		return;
	follower->failed |= add_point(set, follower->time, follower->shadow.hist.pages,
				      follower->shadow.hist.chunks) != 0;
}

static int replay_recording(struct pump *pump, struct follower *follower)
{
	const struct ktlb_figures *result;
	struct ktlb_error error;

	follower->set->in_instructions = !ktlb_stream_info(pump->stream)->sampled;
	if (pump_add_replay(pump) || pump_run(pump))
		return EXIT_FAILURE;
	follower->set->result = pump_result(pump);
	result = follower->set->result ? ktlb_replay_figures(pump->replay, &error) : NULL;
	if (!result)
		return EXIT_FAILURE;
	follower->set->scan = export_new();
	export_survey(follower->set->scan, result->survey, pump->settings->config.knobs, NULL);
	return follower->failed ? fail(KTLB_NO_MEMORY) : 0;
}

static int load_recording(struct datasets *sets, struct input *input, const struct settings *given)
{
	struct settings settings = *given; /* a recording may bring its own synthetic mapping */
	struct ktlb_error error;
	struct follower follower = { .set = dataset_add(sets, basename(input->name), &error) };
	struct pump pump = { .settings = &settings, .observe = follow, .context = &follower };
	int status;

	pump.stream = follower.set ? recording_open(input, &error) : NULL;
	status = pump.stream ? replay_recording(&pump, &follower) : fail_with(&error);
	ktlb_shadow_clear(&follower.shadow);
	return pump_close(&pump, status);
}

int datasets_load(struct datasets *sets, const char *path, const struct settings *settings)
{
	struct ktlb_error error;
	struct input input;
	int status = input_open(&input, path, &error) ? fail_with(&error) : 0;

	if (!status && is_recording(&input))
		status = load_recording(sets, &input, settings);
	else if (!status && (input_as_text(&input, &error) ||
			     (input_is_json(&input) ? load_json(sets, &input, &error) :
						      datasets_load_csv(sets, &input, &error))))
		status = fail_with(&error);
	input_close(&input);
	return status;
}

void datasets_free(struct datasets *sets)
{
	for (struct dataset *set = sets->at; set < sets->at + sets->nr; set++) {
		json_decref(set->scan);
		json_decref(set->result);
		free(set->history);
	}
}
