// SPDX-License-Identifier: GPL-2.0
#include "cli/commands.h"

/* About 2^25 extents of the smallest kind, which 'scan' and 'sim' can still read. */
#define MAX_BYTES (4ULL << 40)

static int synth(const struct settings *settings, FILE *out)
{
	const struct ktlb_paging *paging = ktlb_paging_of(settings->config.page_shift);
	u64 start = settings->base_address >> paging->page_shift;
	struct ktlb_range range = { start, start + (settings->size_bytes >> paging->page_shift) };
	struct ktlb_mapping mapping = { 0 };
	int err = ktlb_synth_read_paged(settings->config.synth, paging, range, &mapping);
	json_t *about = export_new();

	export_process(about, NULL);
	set_text(about, "name", ktlb_synth_name(settings->config.synth.kind));
	set_text(about, "source", "synth");
	if (paging->page_shift != KTLB_PAGE_SHIFT)
		set_count(about, "page_bytes", 1ULL << paging->page_shift);
	if (!err)
		print_mapping(out, &mapping, about, settings->format);
	json_decref(about);
	ktlb_mapping_free(&mapping);
	return err ? fail("out of memory: give a smaller --size") : 0;
}

static int run(struct settings *settings)
{
	struct ktlb_error error;
	struct output output;

	if (settings->nr_operands != 1 || !settings->size_bytes)
		return wrong_call("name a kind and a size, as in 'ktlb synth mixed --size 8G'");
	if (ktlb_synth_parse(settings->operands[0], &settings->config.synth.kind, &error))
		return wrong_call("%s", error.message);
	if ((settings->size_bytes | settings->base_address) % (1 << settings->config.page_shift))
		return wrong_call("--size and --base must be multiples of --page-size");
	if (settings->size_bytes > MAX_BYTES)
		return wrong_call(
			"--size is over the limit of 4T: use --synth on 'sim' or 'run', which has none");
	if (output_open(&output, settings->output, stdout))
		return EXIT_FAILURE;
	return output_close(&output, synth(settings, output.file));
}

const struct command command_synth = {
	"synth",
	FOR_SYNTH,
	"ktlb synth (small | medium | large | mixed) --size BYTES [OPTION]...",
	"Write one of the paper's synthetic mappings",
	"  ktlb synth mixed --size 8G --seed 7 -o mixed.csv\n"
	"  ktlb synth small --size 1G | ktlb scan --mapping -\n",
	run,
};
