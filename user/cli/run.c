// SPDX-License-Identifier: GPL-2.0
#include "cli/commands.h"
#include "common/pump.h"

static int trace(struct pump *pump, FILE *out)
{
	struct settings *settings = pump->settings;
	struct ktlb_error error;

	if (settings->record && output_open(&pump->recording, settings->record, NULL))
		return EXIT_FAILURE;
	/* A recording must suit any L1, and larger pages fall into other sets. */
	settings->tracer.only_for =
		settings->record || settings->config.page_shift ? NULL : &settings->config;
	pump->stream = ktlb_stream_open_command(settings->operands, &settings->tracer, &error);
	if (!pump->stream)
		return fail_with(&error);
	stop_on_signals(pump->stream);
	return pump_add_replay(pump) || pump_run(pump) || pump_print_result(pump, out);
}

static int run(struct settings *settings)
{
	struct pump pump = { .settings = settings };
	int status, command_status;
	struct output output;

	if (!settings->nr_operands)
		return wrong_call("name the command to trace: ktlb run [OPTION]... -- CMD");
	if (settings->config.page_shift && !settings->config.synth.kind)
		return wrong_call(
			"a real mapping has this machine's page size: add --synth KIND, or drop --page-size");
	if (output_open(&output, settings->output, stderr))
		return EXIT_FAILURE;
	status = trace(&pump, output.file);
	command_status = status ? 0 : pump_command_status(&pump);
	status = output_close(&output, pump_close(&pump, status));
	return status ? status : command_status;
}

const struct command command_run = {
	"run",
	FOR_RUN,
	"ktlb run [OPTION]... -- CMD [ARG]...",
	"Trace every access of a command and its children, and replay it over their real mappings",
	"  sudo ktlb run -- xz -9 -k data.tar\n"
	"  sudo ktlb run --user postgres -- postgres -D /srv/data\n"
	"  ktlb run --synth mixed --skip 1e9 --limit 1e9 -o result.txt -- python3 train.py\n",
	run,
};
