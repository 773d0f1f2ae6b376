// SPDX-License-Identifier: GPL-2.0
#include <getopt.h>
#include <sys/resource.h>

#include "common/options.h"

#define MAX_FLAGS 128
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

/* Lists the flags in @given, which has room for them. */
static int parse(const struct command *command, int argc, char **argv, struct given *given,
		 size_t *nr)
{
	const char *help = command->bit == FOR_TOP ? "ktlbtop" : "ktlb ";
	struct option longs[MAX_FLAGS] = { 0 };
	char shorts[2 * MAX_FLAGS];
	int code;

	describe_flags(command, longs, shorts);
	while ((code = getopt_long(argc, argv, shorts, longs, NULL)) != -1) {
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
		given[(*nr)++] = (struct given){ flag_of(code), optarg };
	}
	return GO_ON;
}

/*
 * The sampler takes a descriptor for each thread and CPU, and traces that are merged by time are
 * all open at once. A traced command keeps its own limit.
 */
static void raise_file_limit(void)
{
	struct rlimit limit;

	if (getrlimit(RLIMIT_NOFILE, &limit))
		return;
	limit.rlim_cur = limit.rlim_max;
	setrlimit(RLIMIT_NOFILE, &limit);
}

/* One pass sets the CPU preset and a second the rest, so that any flag overrides the preset. */
static int apply(struct settings *settings, const struct given *given, size_t nr, bool preset)
{
	for (const struct given *one = given; one < given + nr; one++) {
		const struct flag *flag = one->flag;
		const char *remedy;

		if (preset != !strcmp(flag->name, "cpu"))
			continue;
		remedy = flag->set(settings, (char *)settings + flag->offset, one->value);
		if (remedy)
			return wrong_call("bad --%s '%s': %s", flag->name, one->value, remedy);
	}
	return 0;
}

/* Passes each flag on to the options that depend on it. */
static void derive(struct settings *settings)
{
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
}

static int check(struct settings *settings)
{
	const struct command *command = settings->command;
	struct ktlb_error error;

	if (settings->mapping && settings->config.synth.kind)
		return wrong_call("--mapping and --synth each give the mapping: drop one");
	if (settings->host_mapping && settings->host_synth)
		return wrong_call(
			"--host-mapping and --host-synth each give the host's mapping: drop one");
	if (settings->host_base && !settings->host_mapping)
		return wrong_call(
			"--host-base is an address in the host's mapping: add --host-mapping FILE");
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
	return 0;
}

int settings_with(struct settings *out, const struct settings *base, const struct given *more,
		  size_t nr)
{
	*out = (struct settings){
		.command = base->command,
		.given = base->given,
		.nr_given = base->nr_given,
		.operands = base->operands,
		.nr_operands = base->nr_operands,
		.after_dashes = base->after_dashes,
		.sample = { .size = sizeof(out->sample), .may_pause = true },
		.files.size = sizeof(out->files),
		.tracer.size = sizeof(out->tracer),
	};
	ktlb_config_init(&out->config);
	for (int preset = 1; preset >= 0; preset--) {
		if (apply(out, base->given, base->nr_given, preset) || apply(out, more, nr, preset))
			return EXIT_USAGE;
	}
	derive(out);
	return check(out);
}

bool settings_have(const struct settings *settings, const char *name)
{
	for (size_t i = 0; i < settings->nr_given; i++) {
		if (!strcmp(settings->given[i].flag->name, name))
			return true;
	}
	return false;
}

/* The last value counts, as in most commands. But a user may have meant to compare the two. */
static void say_repeated(const struct settings *settings)
{
	for (const struct flag *flag = flags; flag->name; flag++) {
		const char *last = NULL;
		bool differ = false;

		for (size_t i = 0; flag->value && i < settings->nr_given; i++) {
			if (settings->given[i].flag != flag)
				continue;
			differ |= last && strcmp(last, settings->given[i].value) != 0;
			last = settings->given[i].value;
		}
		if (differ && !flag_repeats(flag))
			say("--%s is given more than once, and only the last (%s) counts%s",
			    flag->name, last,
			    flag_is_of_model(flag) ?
				    ": to compare values, use 'ktlb sweep --vary'" :
				    "");
	}
}

int command_main(const struct command *command, int argc, char **argv)
{
	static struct settings line, settings;
	static struct given *given;
	size_t room = 1;
	int status;

	/* Each letter of a word such as -bb is a flag. */
	for (int i = 0; i < argc; i++)
		room += strlen(argv[i]);
	line.given = given = calloc(room, sizeof(*given));
	if (!given)
		return fail(KTLB_NO_MEMORY);
	status = parse(command, argc, argv, given, &line.nr_given);
	if (status != GO_ON)
		return status;
	line.command = command;
	line.operands = argv + optind;
	line.nr_operands = argc - optind;
	line.after_dashes = optind > 1 && !strcmp(argv[optind - 1], "--");
	if (settings_with(&settings, &line, NULL, 0))
		return EXIT_USAGE;
	if (!settings.nr_operands || command->bit & (FOR_SIM | FOR_SWEEP))
		raise_file_limit();
	say_repeated(&settings);
	return command->run(&settings);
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
