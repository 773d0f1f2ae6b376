// SPDX-License-Identifier: GPL-2.0
/* A command's --help: its flags, and what the schemes and columns in its output mean. */
#include "common/options.h"

#define REPLAYS (FOR_SIM | FOR_SWEEP | FOR_RUN | FOR_TOP)
#define SURVEYS (FOR_SCAN | FOR_TOP)
#define ALL_TABLES (FOR_SCAN | REPLAYS)

/* clang-format off */
static const struct {
	unsigned int commands;
	const char *name, *meaning;
} columns[] = {
	{ SURVEYS, "chunk", "a run of pages that is contiguous in virtual and physical memory" },
	{ SURVEYS, "k", "log2 of the alignment that suits that size; * marks those in K" },
	{ SURVEYS, "share", "of the mapped pages" },
	{ FOR_SCAN, "mean", "pages in the average chunk" },
	{ FOR_SCAN, "2M, 64K", "the share in huge pages, and in aligned 64K blocks" },
	{ ALL_TABLES, "K", "the alignments in use: 4 is an entry at every 2^4th page" },
	{ ALL_TABLES, "needed", "the TLB entries that it takes to cover every mapped page" },
	{ FOR_SCAN, "of base", "those entries, as a share of one for each page" },
	{ REPLAYS, "L1 misses", "accesses that go on to L2" },
	{ REPLAYS, "misses", "accesses that miss L2 too, and walk the page table" },
	{ REPLAYS, "relative", "misses as a share of base's; ~ marks an estimate, and ± its 90% interval" },
	{ REPLAYS, "MPKI", "misses per 1,000 instructions" },
	{ REPLAYS, "CPI", "cycles spent on L2 lookups and walks, per instruction" },
	{ REPLAYS, "coverage", "the memory that the entries in L2 translate" },
	{ REPLAYS, "predictor", "the share of aligned hits that took a single probe" },
	{ REPLAYS, "peak size", "the most memory that a process had mapped" },
};
/* clang-format on */

static void print_schemes(void)
{
	const char *usage, *meaning;

	puts("\nSchemes:");
	for (size_t i = 0; (usage = ktlb_scheme_usage(i, &meaning)); i++)
		printf("  %-16.*s %s\n", (int)strcspn(usage, " "), usage, meaning);
}

static void print_columns(const struct command *command)
{
	puts("\nColumns:");
	for (size_t i = 0; i < ARRAY_SIZE(columns); i++) {
		if (columns[i].commands & command->bit)
			printf("  %-16s %s\n", columns[i].name, columns[i].meaning);
	}
}

int print_help(const struct command *command)
{
	printf("Usage: %s\n\n%s.\n\nOptions:\n", command->usage, command->summary);
	for (const struct flag *flag = flags; flag->name; flag++) {
		if (flag->commands & command->bit)
			printf("  %s %-24s %s\n",
			       flag->letter ? word_of("-%c,", flag->letter).s : "   ",
			       word_of("--%s %s", flag->name, flag->value ? flag->value : "").s,
			       flag->help);
	}
	printf("  -h, %-24s %s\n  -V, %-24s %s\n", "--help", "print this text", "--version",
	       "print the version");
	if (command->bit & (ALL_TABLES | FOR_REPORT))
		print_schemes();
	if (command->bit & ALL_TABLES)
		print_columns(command);
	printf("\nExamples:\n%s", command->examples);
	return 0;
}
