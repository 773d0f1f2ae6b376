// SPDX-License-Identifier: GPL-2.0
#include <sys/resource.h>

#include "cli/commands.h"
#include "common/pump.h"

/* Files that are merged by time are all open at once. */
static void allow_many_files(void)
{
	struct rlimit limit;

	if (!getrlimit(RLIMIT_NOFILE, &limit)) {
		limit.rlim_cur = limit.rlim_max;
		setrlimit(RLIMIT_NOFILE, &limit);
	}
}

static bool reads_stdin(const struct settings *settings)
{
	for (size_t i = 0; i < (size_t)settings->nr_operands; i++) {
		if (!strcmp(settings->operands[i], "-"))
			return true;
	}
	return false;
}

static int simulate(struct pump *pump, FILE *out)
{
	struct ktlb_error error;

	allow_many_files();
	pump->settings->files.per_process = true;
	pump->stream =
		ktlb_stream_open_files((const char *const *)pump->settings->operands,
				       pump->settings->nr_operands, &pump->settings->files, &error);
	if (!pump->stream)
		return fail_with(&error);
	return pump_add_replay(pump) || pump_run(pump) || pump_print_result(pump, out);
}

static int run(struct settings *settings)
{
	struct pump pump = { .settings = settings };
	struct output output;

	if (!settings->nr_operands)
		return wrong_call("name a trace or a recording, or - for standard input");
	if (settings->mapping && settings->config.synth.kind)
		return wrong_call("--mapping and --synth each give the mapping: drop one");
	if (settings->mapping && !strcmp(settings->mapping, "-") && reads_stdin(settings))
		return wrong_call(
			"the trace and the mapping cannot both be standard input: put one in a file");
	if (output_open(&output, settings->output, stdout))
		return EXIT_FAILURE;
	return output_close(&output, pump_close(&pump, simulate(&pump, output.file)));
}

const struct command command_sim = {
	"sim",
	FOR_SIM,
	"ktlb sim TRACE... [--mapping FILE | --synth KIND] [OPTION]...",
	"Replay a trace or a recording through the TLB schemes",
	"  ktlb sim mcf.champsim.xz --synth mixed\n"
	"  ktlb sim addresses.txt --mapping redis.csv --scheme base,kalign:4+7,kfit\n"
	"  ktlb sim drmemtrace.app.dir --tlb-per thread --synth mixed\n"
	"  ktlb sim log.csv --columns addr=3,kind=2 --radix 10 --synth mixed\n"
	"  ktlb sim run.ktlb --cpu zen5 --format csv\n",
	run,
};
