// SPDX-License-Identifier: GPL-2.0
#include <sys/wait.h>
#include <unistd.h>

#include "common/pump.h"

#define PROGRESS_MS 200
#define PROGRESS_COLUMNS 30
#define NO_THREADS \
	"--tlb-per thread had no threads to go by: the input does not name them, so each process has one set of TLBs"

static int load_mapping(struct pump *pump)
{
	const char *path = pump->settings->mapping;
	struct ktlb_error error;
	struct ktlb_survey *survey = ktlb_survey_load(path, &error);
	int status = 0;

	if (survey && !ktlb_survey_mapping(survey))
		status = fail(
			"%s is a histogram, which does not say where chunks lie: use a mapping from 'ktlb dump'",
			path);
	else if (!survey ||
		 ktlb_replay_set_mapping(pump->replay, ktlb_survey_mapping(survey), &error))
		status = fail_with(&error);
	ktlb_survey_free(survey);
	pump->keep_mapping = true;
	return status;
}

int pump_add_replay(struct pump *pump)
{
	const struct ktlb_stream_info *info = ktlb_stream_info(pump->stream);
	struct settings *settings = pump->settings;
	struct ktlb_synth *synth = &settings->config.synth;
	struct ktlb_error error;

	if (!settings->mapping && !synth->kind && info->synth.kind)
		*synth = (struct ktlb_synth){ info->synth.kind, settings->seed_given ?
									synth->seed :
									info->synth.seed };
	pump->replay = ktlb_replay_new(&settings->config,
				       settings_schemes(settings, ktlb_usual_schemes()), &error);
	if (!pump->replay)
		return fail_with(&error);
	return settings->mapping ? load_mapping(pump) : 0;
}

static void show_progress(const struct ktlb_stream_info *info)
{
	double done = (double)info->bytes_read /
		      (double)ktlb_max(info->bytes_total, ktlb_max(info->bytes_read, 1));

	if (info->bytes_total)
		fprintf(stderr, "\r[%-*.*s] %3.0f%% ", PROGRESS_COLUMNS,
			(int)(done * PROGRESS_COLUMNS), "##############################",
			100 * done);
	fprintf(stderr, "%s%s read\033[K", info->bytes_total ? "" : "\r",
		word_bytes((double)info->bytes_read).s);
}

/*
 * The recording takes its name at the first event that has content. A run that fails to start
 * then leaves an older file alone, and a run that is killed leaves what it has recorded.
 */
static int record(struct pump *pump, const struct ktlb_stream_event *event)
{
	bool has_content = event && (event->nr || event->instructions);
	struct ktlb_error error;

	if (!pump->recorder && event && event->type == KTLB_EVENT_ACCESSES && !has_content)
		return 0;
	if (!pump->recorder)
		pump->recorder = ktlb_recorder_new(fileno(pump->recording.file), pump->stream,
						   pump->settings->config.synth, &error);
	if (!pump->recorder)
		return fail_with(&error);
	if (has_content && pump->recording.temporary && output_publish(&pump->recording))
		return EXIT_FAILURE;
	if (!(event ? ktlb_recorder_write(pump->recorder, event, &error) :
		      ktlb_recorder_finish(pump->recorder, &error)))
		return 0;
	return pump->recording.temporary ? fail_with(&error) :
					   fail("%s; what is in %s so far can be replayed",
						error.message, pump->recording.name);
}

int pump_run(struct pump *pump)
{
	const struct ktlb_stream_info *info = ktlb_stream_info(pump->stream);
	u64 start = ktlb_now_ms(), progress_due = start + PROGRESS_MS;
	bool progress = info->format && isatty(STDERR_FILENO), shown = false;
	struct ktlb_error error;
	const struct ktlb_stream_event *event;
	int more;

	while ((more = ktlb_stream_read(pump->stream, &event, &error)) > 0) {
		if (pump->recording.file && record(pump, event))
			return EXIT_FAILURE;
		if (pump->replay && !(pump->keep_mapping && event->type == KTLB_EVENT_MAPPING))
			more = ktlb_replay_add(pump->replay, event, &error);
		if (more < 0)
			break;
		if (pump->observe)
			pump->observe(pump, event);
		if (pump->settings->duration_ms &&
		    ktlb_now_ms() - start >= pump->settings->duration_ms)
			ktlb_stream_stop(pump->stream, 0);
		if (progress && ktlb_now_ms() >= progress_due) {
			show_progress(info);
			progress_due = ktlb_now_ms() + PROGRESS_MS;
			shown = true;
		}
	}
	fputs(shown ? "\r\033[K" : "", stderr);
	if (more < 0)
		return fail_with(&error);
	if (*info->notice)
		say("%s", info->notice);
	return pump->recording.file ? record(pump, NULL) : 0;
}

static const char *mapping_name(const struct pump *pump)
{
	const struct settings *settings = pump->settings;

	if (settings->config.synth.kind)
		return ktlb_synth_name(settings->config.synth.kind);
	if (settings->mapping)
		return settings->mapping;
	return ktlb_stream_info(pump->stream)->has_mapping ? "real" : "none";
}

json_t *pump_result(struct pump *pump)
{
	const struct ktlb_stream_info *info = ktlb_stream_info(pump->stream);
	const struct settings *settings = pump->settings;
	const char *input = *info->command ? info->command : settings->operands[0];
	struct ktlb_error error;
	const struct ktlb_figures *result = ktlb_replay_figures(pump->replay, &error);
	json_t *object;

	if (!result) {
		say("%s", error.message);
		return NULL;
	}
	if (!strcmp(mapping_name(pump), "none"))
		say("the trace has no mapping, so every page counts as isolated: add --synth mixed, or --mapping FILE");
	else if (settings->mapping && result->unmapped_accesses > result->accesses / 2)
		say("most accesses fall outside %s: check that it is the mapping of the traced run",
		    settings->mapping);
	object = export_new();
	set_text(object, "input", settings->label ? settings->label : input);
	set_text(object, "mapping", mapping_name(pump));
	export_replay(object, result, info, settings);
	if (settings->config.tlb_per_thread && !info->has_threads) {
		say("%s", NO_THREADS);
		json_object_set_new(object, "notice",
				    json_pack("s++", get_text(object, "notice"),
					      *info->notice ? "; " : "", NO_THREADS));
	}
	return object;
}

int pump_print_result(struct pump *pump, FILE *out)
{
	json_t *result = pump_result(pump);

	if (!result)
		return EXIT_FAILURE;
	if (pump->settings->format == FORMAT_JSON)
		export_print(out, result);
	else if (pump->settings->format == FORMAT_CSV)
		print_result_csv(out, result, true);
	else
		print_result(out, result);
	json_decref(result);
	return 0;
}

int pump_command_status(const struct pump *pump)
{
	const struct ktlb_stream_info *info = ktlb_stream_info(pump->stream);
	int status = info->wait_status;

	if (!WIFSIGNALED(status))
		return WEXITSTATUS(status);
	if (interrupted)
		return 128 + interrupted;
	say("'%s' died of signal %d (%s): the figures run up to there", info->command,
	    WTERMSIG(status), strsignal(WTERMSIG(status)));
	return 128 + WTERMSIG(status);
}

int pump_close(struct pump *pump, int status)
{
	if (pump->stream && !ktlb_stream_info(pump->stream)->format)
		stop_on_signals(NULL);
	ktlb_recorder_free(pump->recorder);
	ktlb_replay_free(pump->replay);
	ktlb_stream_close(pump->stream);
	return output_close(&pump->recording, status);
}
