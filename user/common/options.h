/* SPDX-License-Identifier: GPL-2.0 */
/* The flags of ktlb and ktlbtop. One table drives both parsing and --help. */
#ifndef KTLB_COMMON_OPTIONS_H
#define KTLB_COMMON_OPTIONS_H

#include "common/text.h"

#define MAX_PIDS 4096
#define MAX_VARIED 8

enum format {
	FORMAT_DEFAULT,
	FORMAT_TEXT,
	FORMAT_JSON,
	FORMAT_CSV,
	FORMAT_PROMETHEUS,
};

/* The programs and commands, as a mask of those that take a flag. */
enum {
	FOR_SCAN = 1 << 0,
	FOR_DUMP = 1 << 1,
	FOR_WATCH = 1 << 2,
	FOR_SIM = 1 << 3,
	FOR_RUN = 1 << 4,
	FOR_RECORD = 1 << 5,
	FOR_SYNTH = 1 << 6,
	FOR_REPORT = 1 << 7,
	FOR_TOP = 1 << 8,
	FOR_ADVISE = 1 << 9,
	FOR_PROBE = 1 << 10,
	FOR_SWEEP = 1 << 11,
};

/* A flag as it was given. */
struct given {
	const struct flag *flag;
	const char *value; /* NULL for a switch */
};

struct settings {
	const struct command *command;
	const struct given *given;
	size_t nr_given;
	char **operands; /* ends in NULL */
	size_t nr_operands;
	bool after_dashes; /* the operands follow a "--" */
	pid_t pids[MAX_PIDS];
	size_t nr_pids;
	pid_t trees[MAX_PIDS];
	size_t nr_trees;

	enum format format;
	const char *output, *label, *cgroup, *mapping, *record, *svg_dir, *log;
	const char *cpu;      /* the preset, in lower case; NULL unless given */
	struct word cpu_name; /* what that points to */
	const char *schemes;  /* NULL unless given */
	bool by_vma, folios, verify, batch, ascii, apply, seed_given;
	unsigned int interval_ms, duration_ms;
	u64 count, size_bytes, base_address;
	u64 budget_bytes; /* 0 unless given */

	const char *varied[MAX_VARIED]; /* each is FLAG=A,B */
	size_t nr_varied;
	unsigned int shard, nr_shards; /* counted from 1; 0 unless given */

	const char *host_mapping;
	enum ktlb_synth_kind host_synth;
	u64 host_base;

	struct ktlb_config config;
	struct ktlb_watch_options watch;   /* its knobs are 0 unless given */
	struct ktlb_group_options targets; /* the pids, trees and cgroup above */
	struct ktlb_live_options sample;
	struct ktlb_files_options files;
	struct ktlb_command_options tracer;
	char scheme_list[512];
};

struct command {
	const char *name;
	unsigned int bit;
	const char *usage, *summary, *examples;
	int (*run)(struct settings *settings);
};

/* Whether any of -p, --tree and --cgroup was given. */
static inline bool settings_name_processes(const struct settings *settings)
{
	return settings->nr_pids || settings->nr_trees || settings->cgroup;
}

/* Parses the flags and runs @command. Returns the exit status. */
int command_main(const struct command *command, int argc, char **argv);
/*
 * Makes @out the settings that the command line of @base gives when @more are added to it.
 * Returns an exit status, having said why.
 */
int settings_with(struct settings *out, const struct settings *base, const struct given *more,
		  size_t nr);
/* Whether the flag --@name was given. */
bool settings_have(const struct settings *settings, const char *name);
/* The schemes that were asked for, else @defaults with the preset CPU's own. */
const char *settings_schemes(struct settings *settings, const char *defaults);

/* help.c: prints the --help of @command, and returns its exit status. */
int print_help(const struct command *command);

/* idle_flags.c: says which of the flags have no effect on a replay of @schemes. */
void say_idle_flags(const struct settings *settings, const char *schemes);

/* flags.c */
struct flag {
	const char *name, *value; /* value: NULL for a switch */
	char letter;
	unsigned int commands;
	/* Returns NULL, or what the value should have been. */
	const char *(*set)(struct settings *settings, void *field, const char *value);
	size_t offset;
	const char *help;
};

extern const struct flag flags[];

/* Whether @flag changes what a replay models, so that a sweep can vary it. */
bool flag_is_of_model(const struct flag *flag);
/* Whether @flag adds to a list each time that it is given. */
bool flag_repeats(const struct flag *flag);

#endif
