// SPDX-License-Identifier: GPL-2.0
#include <unistd.h>

#include "cli/pump.h"

static int record(struct pump *pump)
{
	struct settings *settings = pump->settings;
	static const int beside_recording[] = { STDIN_FILENO, STDERR_FILENO, STDERR_FILENO };
	struct ktlb_error error;

	if (output_open(&pump->recording, settings->output, NULL))
		return EXIT_FAILURE;
	if (pump->recording.file == stdout)
		settings->tracer.stdio = beside_recording;
	pump->stream =
		settings->nr_pids ?
			ktlb_stream_open_live(&settings->targets, &settings->sample, &error) :
			ktlb_stream_open_command(settings->operands, &settings->tracer, &error);
	if (!pump->stream)
		return fail_with(&error);
	stop_on_signals(pump->stream);
	if (settings->nr_pids && !settings->duration_ms && isatty(STDERR_FILENO))
		say("recording process %d until it exits or you press Ctrl-C", settings->pids[0]);
	return pump_run(pump);
}

static int run(struct settings *settings)
{
	struct pump pump = { .settings = settings };
	int status, command_status;

	if (!settings->nr_pids == !settings->nr_operands)
		return wrong_call("name one thing to record: -p PID, or -- CMD");
	if (!settings->output || (!strcmp(settings->output, "-") && isatty(STDOUT_FILENO)))
		return wrong_call("a recording is binary: name its file with -o FILE");
	status = record(&pump);
	command_status = status ? 0 : pump_command_status(&pump);
	status = pump_close(&pump, status);
	return status ? status : command_status;
}

const struct command command_record = {
	"record",
	FOR_RECORD,
	"ktlb record -o FILE [OPTION]... (-p PID | -- CMD [ARG]...)",
	"Save accesses and mapping changes for 'ktlb sim'",
	"  sudo ktlb record -o sort.ktlb -- sort words.txt\n"
	"  sudo ktlb record -o redis.ktlb -p 1234 --duration 60\n",
	run,
};
