// SPDX-License-Identifier: GPL-2.0
#include <unistd.h>

#include "cli/commands.h"
#include "common/pump.h"

static int record(struct pump *pump)
{
	struct settings *settings = pump->settings;
	static const int beside_recording[] = { STDIN_FILENO, STDERR_FILENO, STDERR_FILENO };
	bool live = settings_name_processes(settings);
	struct ktlb_error error;

	if (output_open(&pump->recording, settings->output, NULL))
		return EXIT_FAILURE;
	if (pump->recording.file == stdout)
		settings->tracer.stdio = beside_recording;
	pump->stream =
		live ? ktlb_stream_open_live(&settings->targets, &settings->sample, &error) :
		       ktlb_stream_open_command(settings->operands, &settings->tracer, &error);
	if (!pump->stream)
		return fail_with(&error);
	stop_on_signals(pump->stream);
	if (live && !settings->duration_ms && isatty(STDERR_FILENO))
		say("recording until every process has exited or you press Ctrl-C");
	return pump_run(pump);
}

static int run(struct settings *settings)
{
	struct pump pump = { .settings = settings };
	int status, command_status;

	if (settings_name_processes(settings) == !!settings->nr_operands)
		return wrong_call(
			"name one thing to record: -p PID, --tree PID or --cgroup DIR, or else -- CMD");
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
	"ktlb record -o FILE [OPTION]... (-p PID... | --tree PID | --cgroup DIR | -- CMD [ARG]...)",
	"Save accesses and mapping changes for 'ktlb sim'",
	"  sudo ktlb record -o sort.ktlb -- sort words.txt\n"
	"  sudo ktlb record -o redis.ktlb -p 1234 --duration 60\n"
	"  sudo ktlb record -o postgres.ktlb --tree 5678 --duration 60\n",
	run,
};
