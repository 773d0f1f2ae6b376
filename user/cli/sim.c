// SPDX-License-Identifier: GPL-2.0
#include "cli/commands.h"
#include "common/pump.h"

static int simulate(struct pump *pump, FILE *out)
{
	int status = pump_open_files(pump);

	return status ? status :
			pump_add_replay(pump) || pump_run(pump) || pump_print_result(pump, out);
}

static int run(struct settings *settings)
{
	struct pump pump = { .settings = settings };
	struct output output;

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
	"  ktlb sim guest.ktlb --host-synth large --walk radix\n"
	"  ktlb sim run.ktlb --cpu zen5 --format csv\n",
	run,
};
