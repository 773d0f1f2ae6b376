// SPDX-License-Identifier: GPL-2.0
#include "cli/commands.h"

static const struct command *const commands[] = {
	&command_advise, &command_probe, &command_scan,	  &command_dump,
	&command_watch,	 &command_sim,	 &command_sweep,  &command_run,
	&command_record, &command_synth, &command_report,
};

static void list_commands(FILE *out)
{
	fputs("Usage: ktlb COMMAND [OPTION]...\n\n"
	      "Show whether huge pages would help a program, how physically contiguous its\n"
	      "memory is, and what coalescing TLBs make of it.\n\n"
	      "Commands:\n",
	      out);
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		fprintf(out, "  %-7s %s\n", commands[i]->name, commands[i]->summary);
	fputs("\nExamples:\n"
	      "  sudo ktlb advise -p $(pidof redis-server)\n"
	      "  sudo ktlb scan --tree $(pgrep -o postgres)\n"
	      "  ktlb run --synth mixed -- sort words.txt\n"
	      "  ktlb sim trace.champsim.xz --synth medium\n\n"
	      "'ktlb COMMAND --help' lists a command's options. ktlbtop is the live dashboard.\n",
	      out);
}

static const struct command *find_command(const char *name)
{
	for (size_t i = 0; name && i < ARRAY_SIZE(commands); i++) {
		if (!strcmp(name, commands[i]->name))
			return commands[i];
	}
	return NULL;
}

int main(int argc, char **argv)
{
	if (argc < 2) {
		list_commands(stderr);
		return EXIT_USAGE;
	}
	if (find_command(argv[1]))
		return command_main(find_command(argv[1]), argc - 1, argv + 1);
	if (!strcmp(argv[1], "help") && find_command(argv[2]))
		return command_main(find_command(argv[2]), 2,
				    (char *[]){ argv[2], "--help", NULL });
	if (!strcmp(argv[1], "--version") || !strcmp(argv[1], "-V"))
		puts("ktlb " KTLB_VERSION);
	else if (!strcmp(argv[1], "--help") || !strcmp(argv[1], "-h") || !strcmp(argv[1], "help"))
		list_commands(stdout);
	else
		return wrong_call("unknown command '%s': see 'ktlb --help'", argv[1]);
	return 0;
}
