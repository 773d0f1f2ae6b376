// SPDX-License-Identifier: GPL-2.0
#include <sys/wait.h>
#include <unistd.h>

#include "common/pump.h"

#define PROGRESS_MS 200
#define PROGRESS_COLUMNS 30
#define NO_THREADS \
	"--tlb-per thread had no threads to go by: the input does not name them, so each process has one set of TLBs"

/* NULL, having said why, on failure. */
static struct ktlb_survey *load_mapping(const char *path)
{
	struct ktlb_error error;
	struct ktlb_survey *survey = ktlb_survey_load(path, &error);

	if (!survey)
		say("%s", error.message);
	else if (!ktlb_survey_mapping(survey))
		say("%s is a histogram, which does not say where chunks lie: use a mapping from 'ktlb dump'",
		    path);
	else
		return survey;
	ktlb_survey_free(survey);
	return NULL;
}

static int add_host(struct pump *pump)
{
	const struct settings *settings = pump->settings;
	struct ktlb_host host =
		KTLB_SIZED(host, .synth = { settings->host_synth, settings->config.synth.seed },
			   .base = settings->host_base);
	struct ktlb_survey *survey = NULL;
	struct ktlb_error error;
	int status = 0;

	if (settings->host_mapping) {
		survey = load_mapping(settings->host_mapping);
		if (!survey)
			return EXIT_FAILURE;
		host.mapping = ktlb_survey_mapping(survey);
	}
	if (survey && ktlb_survey_paging(survey)->page_shift != KTLB_PAGE_SHIFT)
		status = fail(
			"%s does not have 4K pages, and nested paging is modelled for those only",
			settings->host_mapping);
	else if ((survey || host.synth.kind) && ktlb_replay_set_host(pump->replay, &host, &error))
		status = fail_with(&error);
	ktlb_survey_free(survey);
	return status;
}

int pump_open_files(struct pump *pump)
{
	struct settings *settings = pump->settings;
	size_t on_stdin = (settings->mapping && !strcmp(settings->mapping, "-")) +
			  (settings->host_mapping && !strcmp(settings->host_mapping, "-"));
	struct ktlb_error error;

	for (size_t i = 0; on_stdin && i < settings->nr_operands; i++)
		on_stdin += !strcmp(settings->operands[i], "-");
	if (!settings->nr_operands)
		return wrong_call("name a trace or a recording, or - for standard input");
	if (on_stdin > 1)
		return wrong_call(
			"the trace and the mapping cannot both be standard input: put one in a file");
	settings->files.per_process = true;
	pump->stream = ktlb_stream_open_files((const char *const *)settings->operands,
					      settings->nr_operands, &settings->files, &error);
	return pump->stream ? 0 : fail_with(&error);
}

void pump_settle_mapping(const struct pump *pump, struct settings *settings)
{
	struct ktlb_synth *synth = &settings->config.synth,
			  recorded = ktlb_stream_info(pump->stream)->synth;

	if (!settings->mapping && !synth->kind && recorded.kind)
		*synth = (struct ktlb_synth){ recorded.kind,
					      settings->seed_given ? synth->seed : recorded.seed };
}

/* @survey is that of --mapping, or NULL. */
static int make_replay(struct pump *pump, const struct ktlb_survey *survey)
{
	struct settings *settings = pump->settings;
	unsigned int own_shift = survey ? ktlb_survey_paging(survey)->page_shift : 0;
	struct ktlb_error error;

	if (survey && settings->config.page_shift && settings->config.page_shift != own_shift)
		return fail("%s has pages of %uK: drop --page-size, or use --synth",
			    settings->mapping, 1U << (own_shift - 10));
	if (survey)
		settings->config.page_shift = own_shift;
	pump->keep_mapping = survey;
	pump->replay = ktlb_replay_new(&settings->config,
				       settings_schemes(settings, ktlb_usual_schemes()), &error);
	if (!pump->replay)
		return fail_with(&error);
	if (add_host(pump))
		return EXIT_FAILURE;
	return survey && ktlb_replay_set_mapping(pump->replay, ktlb_survey_mapping(survey),
						 &error) ?
		       fail_with(&error) :
		       0;
}

int pump_add_replay(struct pump *pump)
{
	struct settings *settings = pump->settings;
	struct ktlb_survey *survey = settings->mapping ? load_mapping(settings->mapping) : NULL;
	int status;

	if (settings->mapping && !survey)
		return EXIT_FAILURE;
	pump_settle_mapping(pump, settings);
	status = make_replay(pump, survey);
	ktlb_survey_free(survey);
	return status;
}

static int feed(const struct pump *pump, const struct ktlb_stream_event *event,
		struct ktlb_error *error)
{
	for (; pump; pump = pump->next) {
		if (pump->replay && !(pump->keep_mapping && event->type == KTLB_EVENT_MAPPING) &&
		    ktlb_replay_add(pump->replay, event, error))
			return ktlb_error_code(error);
	}
	return 0;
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
		more = feed(pump, event, &error);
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

static void say_doubts(const struct pump *pump, const struct ktlb_figures *figures)
{
	const struct settings *settings = pump->settings;
	bool mostly_unmapped = figures->unmapped_accesses > figures->accesses / 2;

	if (!strcmp(mapping_name(pump), "none"))
		say("the trace has no mapping, so every page counts as isolated: add --synth mixed, or --mapping FILE");
	else if (settings->host_mapping && mostly_unmapped)
		say("most accesses reach no frame of %s: check that --host-base is where it has the guest's memory",
		    settings->host_mapping);
	else if (settings->mapping && mostly_unmapped)
		say("most accesses fall outside %s: check that it is the mapping of the traced run",
		    settings->mapping);
	if (settings->config.tlb_per_thread && !ktlb_stream_info(pump->stream)->has_threads)
		say("%s", NO_THREADS);
	if ((settings->host_mapping || settings->host_synth) && !settings->config.radix_walk &&
	    !settings->nr_varied)
		say("a flat walk costs the same in a guest: add --walk radix to count the host's page tables too");
}

const struct ktlb_figures *pump_figures(struct pump *pump)
{
	struct ktlb_error error;
	const struct ktlb_figures *figures = ktlb_replay_figures(pump->replay, &error);

	if (figures)
		say_doubts(pump, figures);
	else
		say("%s", error.message);
	return figures;
}

json_t *pump_export(const struct pump *pump, const struct settings *settings,
		    const struct ktlb_figures *figures)
{
	const struct ktlb_stream_info *info = ktlb_stream_info(pump->stream);
	const char *input = *info->command ? info->command : settings->operands[0];
	json_t *object = export_new();

	set_text(object, "input", settings->label ? settings->label : input);
	set_text(object, "mapping", mapping_name(pump));
	export_replay(object, figures, info, settings);
	if (settings->config.tlb_per_thread && !info->has_threads) {
		json_object_set_new(object, "notice",
				    json_pack("s++", get_text(object, "notice"),
					      *info->notice ? "; " : "", NO_THREADS));
	}
	return object;
}

json_t *pump_result(struct pump *pump)
{
	const struct ktlb_figures *figures = pump_figures(pump);

	return figures ? pump_export(pump, pump->settings, figures) : NULL;
}

int pump_print_result(struct pump *pump, FILE *out)
{
	json_t *result = pump_result(pump);

	if (!result)
		return EXIT_FAILURE;
	say_idle_flags(pump->settings, settings_schemes(pump->settings, ktlb_usual_schemes()));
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
