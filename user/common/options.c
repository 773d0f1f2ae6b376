// SPDX-License-Identifier: GPL-2.0
#include <getopt.h>
#include <sys/resource.h>

#include "common/options.h"

#define MAX_FLAGS 96
#define FIRST_FLAG 256
#define GO_ON (-1)

static void describe_flags(const struct command *command, struct option *longs, char *shorts)
{
	/* What follows a command's name is that command's. */
	shorts = stpcpy(shorts, command->bit & (FOR_RUN | FOR_RECORD | FOR_TOP) ? "+:hV" : ":hV");
	*longs++ = (struct option){ "help", no_argument, NULL, 'h' };
	*longs++ = (struct option){ "version", no_argument, NULL, 'V' };
	for (const struct flag *flag = flags; flag->name; flag++) {
		if (!(flag->commands & command->bit))
			continue;
		*longs++ =
			(struct option){ flag->name, flag->value ? required_argument : no_argument,
					 NULL, FIRST_FLAG + (int)(flag - flags) };
		if (flag->letter)
			shorts =
				stpcpy(shorts, word_of(flag->value ? "%c:" : "%c", flag->letter).s);
	}
}

static const struct flag *flag_of(int code)
{
	const struct flag *flag = flags;

	while (flag->letter != code && FIRST_FLAG + flag - flags != code)
		flag++;
	return flag;
}

/* One pass sets the CPU preset and a second the rest, so that any flag overrides the preset. */
static int parse(const struct command *command, struct settings *settings, int argc, char **argv,
		 bool preset)
{
	const char *help = command->bit == FOR_TOP ? "ktlbtop" : "ktlb ";
	struct option longs[MAX_FLAGS] = { 0 };
	char shorts[2 * MAX_FLAGS];
	int code;

	describe_flags(command, longs, shorts);
	optind = 0;
	while ((code = getopt_long(argc, argv, shorts, longs, NULL)) != -1) {
		const struct flag *flag;
		const char *remedy;

		if (code == 'h')
			return print_help(command);
		if (code == 'V')
			return printf("%s " KTLB_VERSION "\n",
				      command->bit == FOR_TOP ? "ktlbtop" : "ktlb") < 0;
		if (code == '?' && optopt > 0 && optopt < FIRST_FLAG)
			return wrong_call("unknown option '-%c': see '%s%s --help'", optopt, help,
					  command->name);
		if (code == '?' || code == ':')
			return wrong_call("%s option '%s': see '%s%s --help'",
					  code == ':' ? "no value for" : "unknown",
					  argv[optind - 1], help, command->name);
		flag = flag_of(code);
		if (preset != !strcmp(flag->name, "cpu"))
			continue;
		remedy = flag->set(settings, (char *)settings + flag->offset, optarg);
		if (remedy)
			return wrong_call("bad --%s '%s': %s", flag->name, optarg, remedy);
	}
	return GO_ON;
}

/* The sampler takes a descriptor for each thread and CPU. A traced command keeps its own limit. */
static void raise_file_limit(void)
{
	struct rlimit limit;

	if (getrlimit(RLIMIT_NOFILE, &limit))
		return;
	limit.rlim_cur = limit.rlim_max;
	setrlimit(RLIMIT_NOFILE, &limit);
}

static int settle(const struct command *command, struct settings *settings)
{
	struct ktlb_error error;

	settings->config.knobs = ktlb_knobs_or_default(settings->watch.knobs);
	settings->tracer.source = settings->watch.source;
	settings->tracer.no_mapping = settings->config.synth.kind;
	settings->sample.watch = &settings->watch;
	settings->files.per_thread = settings->tracer.per_thread = settings->config.tlb_per_thread;
	settings->targets = (struct ktlb_group_options){
		.size = sizeof(settings->targets),
		.pids = settings->pids,
		.nr_pids = settings->nr_pids,
		.trees = settings->trees,
		.nr_trees = settings->nr_trees,
		.cgroup = settings->cgroup,
	};
	if (!settings->nr_operands)
		raise_file_limit();
	if (settings->format == FORMAT_PROMETHEUS && command->bit != FOR_SCAN && !settings->batch)
		return wrong_call(
			"--format prometheus is for 'ktlb scan' and 'ktlbtop -b': choose text, json or csv");
	if (settings->nr_pids > 1 && command->bit == FOR_DUMP)
		return wrong_call("'ktlb dump' takes one process: give one PID");
	if (settings->nr_operands && command->bit & (FOR_SCAN | FOR_DUMP | FOR_WATCH | FOR_PROBE))
		return wrong_call("unexpected argument '%s': write %s", settings->operands[0],
				  command->usage);
	if (settings_name_processes(settings) &&
	    (settings->tracer.user || settings->tracer.no_children))
		return wrong_call(
			"--user and --no-children are for a traced command: drop them, or write -- CMD");
	if (settings_name_processes(settings) &&
	    (settings->tracer.skip || settings->tracer.limit || settings->tracer.thp))
		return wrong_call(
			"--skip, --limit and --thp are for a traced command: drop them, or write -- CMD");
	if (ktlb_config_check(&settings->config, settings_schemes(settings, "base"), &error))
		return wrong_call("%s", error.message);
	return command->run(settings);
}

int command_main(const struct command *command, int argc, char **argv)
{
	static struct settings settings = {
		.sample = { .size = sizeof(settings.sample), .may_pause = true },
		.files.size = sizeof(settings.files),
		.tracer.size = sizeof(settings.tracer),
	};
	int status;

	ktlb_config_init(&settings.config);
	status = parse(command, &settings, argc, argv, true);
	if (status == GO_ON)
		status = parse(command, &settings, argc, argv, false);
	if (status != GO_ON)
		return status;
	settings.operands = argv + optind;
	settings.nr_operands = argc - optind;
	settings.after_dashes = optind > 1 && !strcmp(argv[optind - 1], "--");
	return settle(command, &settings);
}

const char *settings_schemes(struct settings *settings, const char *defaults)
{
	unsigned int block = settings->config.hardware_block;
	const char *last = strstr(defaults, ",all-huge");

	/* all-huge stays last: it is a bound, and no design. */
	if (!last)
		last = defaults + strlen(defaults);
	snprintf(settings->scheme_list, sizeof(settings->scheme_list), "%.*s%s%s",
		 (int)(last - defaults), defaults, block ? word_of(",block:%u", block).s : "",
		 last);
	return settings->schemes ? settings->schemes : settings->scheme_list;
}
