// SPDX-License-Identifier: GPL-2.0
#include "cli/commands.h"

static int dump(const struct settings *settings, FILE *out)
{
	struct ktlb_mapping mapping = { 0 };
	struct ktlb_error error;
	struct ktlb_process *process =
		ktlb_process_open(settings->pids[0], settings->watch.source, &error);
	bool failed = !process || ktlb_process_read_leaves(process, &mapping, &error);

	if (!failed) {
		json_t *about = export_new();

		export_process(about, ktlb_process_info(process));
		export_time(about);
		if (ktlb_page_shift() != KTLB_PAGE_SHIFT)
			set_count(about, "page_bytes", 1ULL << ktlb_page_shift());
		print_mapping(out, &mapping, about, settings->format);
		if (get_flag(about, "leaf_guessed"))
			say("this kernel's pagemap cannot tell how every huge page is mapped, so page_size is an estimate: load ktlb.ko for the exact one");
		json_decref(about);
	}
	ktlb_mapping_free(&mapping);
	ktlb_process_close(process);
	return failed ? fail_with(&error) : 0;
}

static int run(struct settings *settings)
{
	struct output output;

	if (!settings->nr_pids)
		return wrong_call("name the process to dump: -p PID");
	if (output_open(&output, settings->output, stdout))
		return EXIT_FAILURE;
	return output_close(&output, dump(settings, output.file));
}

const struct command command_dump = {
	"dump",
	FOR_DUMP,
	"ktlb dump -p PID [OPTION]...",
	"Write a process's mapping, one extent a row",
	"  sudo ktlb dump -p 1234 -o redis.csv\n",
	run,
};
