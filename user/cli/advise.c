// SPDX-License-Identifier: GPL-2.0
#include <unistd.h>

#include "cli/advise.h"
#include "cli/commands.h"
#include "common/pump.h"
#include "common/this_cpu.h"

#define DEFAULT_DURATION_MS 10000

/* One stream, and the advice from it. */
struct pass {
	struct pump pump;
	struct ktlb_advisor *advisor;
	const struct ktlb_advice *advice;
	struct ktlb_stream_info info; /* outlasts the stream */
	struct word format, sampler;  /* that the info points to */
	int command_status;
	bool failed;
	struct ktlb_error error;
};

static enum ktlb_whereabouts whereabouts_of(const struct settings *settings)
{
	if (settings_name_processes(settings))
		return KTLB_LIVE;
	return settings->after_dashes ? KTLB_TRACED : KTLB_RECORDED;
}

static void observe(struct pump *pump, const struct ktlb_stream_event *event)
{
	struct pass *pass = pump->context;

	if (pass->failed || !ktlb_advisor_add(pass->advisor, event, &pass->error))
		return;
	pass->failed = true;
	ktlb_stream_stop(pump->stream, 0);
}

static int open_stream(struct pump *pump)
{
	struct settings *settings = pump->settings;
	const struct ktlb_stream_info *info;
	struct ktlb_error error;

	if (whereabouts_of(settings) != KTLB_RECORDED) {
		settings->tracer.only_for = &settings->config;
		pump->stream = settings_name_processes(settings) ?
				       ktlb_stream_open_live(&settings->targets, &settings->sample,
							     &error) :
				       ktlb_stream_open_command(settings->operands,
								&settings->tracer, &error);
		if (!pump->stream)
			return fail_with(&error);
		stop_on_signals(pump->stream);
		return 0;
	}
	if (pump_open_files(pump))
		return EXIT_FAILURE;
	info = ktlb_stream_info(pump->stream);
	if (!info->has_mapping || info->synth.kind)
		return fail(
			"%s does not say how its memory was mapped: give a recording from 'ktlb record' without --synth, or put -- before a command",
			settings->operands[0]);
	return 0;
}

static void keep_info(struct pass *pass)
{
	struct ktlb_stream_info *info = &pass->info;

	*info = *ktlb_stream_info(pass->pump.stream);
	pass->format = word_of("%s", info->format ?: "");
	pass->sampler = word_of("%s", info->sampler ?: "");
	info->format = info->format ? pass->format.s : NULL;
	info->sampler = info->sampler ? pass->sampler.s : NULL;
}

/* The stream is closed at its end, so that nothing pauses the target while we compute. */
static int run_pass(struct pass *pass, struct settings *settings)
{
	int status;

	pass->pump = (struct pump){ .settings = settings, .observe = observe, .context = pass };
	pass->advisor = ktlb_advisor_new(&settings->config, whereabouts_of(settings), &pass->error);
	if (!pass->advisor)
		return fail_with(&pass->error);
	status = open_stream(&pass->pump) || pump_run(&pass->pump);
	if (!status && pass->failed)
		status = fail_with(&pass->error);
	if (!status)
		keep_info(pass);
	if (!status && whereabouts_of(settings) == KTLB_TRACED)
		pass->command_status = pump_command_status(&pass->pump);
	if (pump_close(&pass->pump, status))
		return EXIT_FAILURE;
	pass->advice = ktlb_advisor_finish(pass->advisor, settings->budget_bytes, &pass->error);
	return pass->advice ? 0 : fail_with(&pass->error);
}

static void say_progress(const struct settings *settings, const char *what)
{
	if (settings_name_processes(settings) && isatty(STDERR_FILENO))
		say("%s for %g s", what, settings->duration_ms / 1000.0);
}

/* By now the target may have been changed, so a failure must not lose the report of that. */
static int apply(struct pass *before, struct settings *settings, json_t *object)
{
	struct pass after = { 0 };
	int status = 0;

	if (interrupted || !before->advice->nr_regions ||
	    !advice_has_evidence(before->advice, &before->info)) {
		say("nothing was collapsed, since %s",
		    interrupted ? "ktlb was interrupted" : "no region was chosen");
		return 0;
	}
	if (ktlb_advisor_apply(before->advisor, &interrupted, &before->error))
		status = fail_with(&before->error);
	if (!before->advice->collapsed_bytes) {
		status = fail("nothing could be collapsed; for the best region, %s",
			      before->advice->regions[0]->failure);
	} else if (!interrupted) {
		say_progress(settings, "collapsed; sampling again");
		status |= run_pass(&after, settings);
	}
	export_applied(object, before->advice,
		       after.advice && advice_has_evidence(after.advice, &after.info) ?
			       after.advice :
			       NULL);
	ktlb_advisor_free(after.advisor);
	return status;
}

/* Advice for this machine models its TLB, unless the flags describe another. */
static void choose_cpu(struct settings *settings)
{
	const struct ktlb_config *given = &settings->config;
	struct ktlb_config usual;
	struct ktlb_error error;

	ktlb_config_init(&usual);
	if (settings->cpu || whereabouts_of(settings) == KTLB_RECORDED ||
	    memcmp(given, &usual, offsetof(struct ktlb_config, cluster_regular)) != 0)
		return;
	usual.miss_cycles = given->miss_cycles == usual.miss_cycles ? 0 : given->miss_cycles;
	if (this_cpu_configure(&settings->config, &error))
		say("%s; using --cpu paper", error.message);
	else
		settings->cpu = "host";
	if (usual.miss_cycles)
		settings->config.miss_cycles = usual.miss_cycles;
}

/* Sets @later to the exit status that is due once the advice has been written. */
static int advise(struct pass *pass, struct settings *settings, FILE *out, int *later)
{
	json_t *object;

	choose_cpu(settings);
	say_progress(settings, "sampling");
	if (run_pass(pass, settings))
		return EXIT_FAILURE;
	object = export_advice(pass->advice, &pass->info, settings);
	*later = settings->apply ? apply(pass, settings, object) : pass->command_status;
	export_regions(object, pass->advice);
	set_text(object, "verdict", verdict_of(object).s);
	if (settings->format == FORMAT_JSON)
		export_print(out, object);
	else if (settings->format == FORMAT_CSV)
		print_advice_csv(out, object);
	else
		print_advice(out, object);
	json_decref(object);
	return 0;
}

static int run(struct settings *settings)
{
	enum ktlb_whereabouts whereabouts = whereabouts_of(settings);
	struct pass pass = { 0 };
	struct output output;
	int status, later = 0;

	if (settings_name_processes(settings) == !!settings->nr_operands ||
	    (whereabouts == KTLB_RECORDED && settings->nr_operands > 1))
		return wrong_call(
			"name one thing to advise on: -p PID, --tree PID, --cgroup DIR, a recording, or -- CMD");
	if (settings->apply && whereabouts != KTLB_LIVE)
		return wrong_call("--apply needs a live process: use -p PID");
	if (settings->duration_ms && whereabouts == KTLB_RECORDED)
		return wrong_call("a recording is read whole: drop --duration");
	if (!settings->duration_ms && whereabouts == KTLB_LIVE)
		settings->duration_ms = DEFAULT_DURATION_MS;
	if (output_open(&output, settings->output, whereabouts == KTLB_TRACED ? stderr : stdout))
		return EXIT_FAILURE;
	status = output_close(&output, advise(&pass, settings, output.file, &later));
	ktlb_advisor_free(pass.advisor);
	return status ? status : later;
}

const struct command command_advise = {
	"advise",
	FOR_ADVISE,
	"ktlb advise (-p PID... | --tree PID | --cgroup DIR | RECORDING | -- CMD [ARG]...) [OPTION]...",
	"Say whether huge pages would help, where, and by how much",
	"  sudo ktlb advise -p $(pidof redis-server)\n"
	"  sudo ktlb advise --tree $(pgrep -o postgres) --duration 60\n"
	"  sudo ktlb advise -p 1234 --budget 256M --apply\n"
	"  sudo ktlb advise -- sort words.txt\n"
	"  ktlb advise run.ktlb --cpu neoverse-v2\n",
	run,
};
