// SPDX-License-Identifier: GPL-2.0
/*
 * ktlb sweep. The input is read once, and fed to as few replays as the combinations allow: those
 * with the same L1 and mapping are variants of one replay, which shares their work.
 */
#include <math.h>
#include <unistd.h>

#include "cli/commands.h"
#include "cli/sweep_grid.h"
#include "common/pump.h"

/* Of one shard. Each takes about 1 MiB with the usual schemes. */
#define MAX_COMBINATIONS 1024

struct combination {
	size_t number; /* in the grid */
	struct settings settings;
	struct pump *pump; /* whose replay has it */
	size_t variant;

	/* Used if it is the first variant of its replay. */
	struct pump own;
	size_t nr_variants;
	const struct ktlb_figures *figures;
};

struct sweep {
	struct grid grid;
	struct pump input; /* has the stream and no replay; the others follow it */
	struct combination *at;
	size_t nr;
};

static struct combination *first_of(struct pump *pump)
{
	return container_of(pump, struct combination, own);
}

static bool same_text(const char *a, const char *b)
{
	return a && b ? !strcmp(a, b) : a == b;
}

/* The replay judges the rest. */
static bool same_files(const struct settings *a, const struct settings *b)
{
	return same_text(a->mapping, b->mapping) && same_text(a->host_mapping, b->host_mapping) &&
	       a->host_synth == b->host_synth && a->host_base == b->host_base;
}

/* Makes @one a variant of a replay that can take it, or else the first of a new one. */
static int place(struct sweep *sweep, struct combination *one)
{
	const char *schemes = settings_schemes(&one->settings, ktlb_usual_schemes());
	struct pump **link = &sweep->input.next;

	pump_settle_mapping(&sweep->input, &one->settings);
	for (; *link; link = &(*link)->next) {
		struct ktlb_config config = one->settings.config;
		struct ktlb_error error;
		int err;

		if (!same_files((*link)->settings, &one->settings))
			continue;
		if (one->settings.mapping && !config.page_shift)
			config.page_shift = (*link)->settings->config.page_shift;
		err = ktlb_replay_add_variant((*link)->replay, &config, schemes, &error);
		if (err == -EXDEV)
			continue;
		one->pump = *link;
		one->variant = first_of(*link)->nr_variants++;
		return err ? fail_with(&error) : 0;
	}
	one->own = (struct pump){ &one->settings, sweep->input.stream };
	one->nr_variants = 1;
	*link = one->pump = &one->own;
	return pump_add_replay(one->pump);
}

/* A shard is a block of the grid, so the shards in order are the whole sweep. */
static int list_combinations(struct sweep *sweep, struct settings *settings)
{
	size_t shard = ktlb_max(settings->shard, 1), shards = ktlb_max(settings->nr_shards, 1);
	size_t first = (sweep->grid.nr_points * (shard - 1) + shards - 1) / shards;
	size_t nr = (sweep->grid.nr_points * shard + shards - 1) / shards - first;

	if (nr > MAX_COMBINATIONS)
		return wrong_call(
			"%zu combinations are over the limit of %d: split them with --shard", nr,
			MAX_COMBINATIONS);
	sweep->at = calloc(nr + 1, sizeof(*sweep->at));
	if (!sweep->at)
		return fail(KTLB_NO_MEMORY);
	for (struct combination *one = sweep->at; sweep->nr < nr; one++) {
		struct given values[MAX_VARIED];

		one->number = first + sweep->nr++;
		grid_point(&sweep->grid, one->number, values);
		if (settings_with(&one->settings, settings, values, sweep->grid.nr_axes))
			return EXIT_USAGE;
		settings->files.per_thread |= one->settings.files.per_thread;
	}
	return 0;
}

/* For a terminal: the varied flags, and each scheme's misses. */
static void print_row(FILE *out, const struct sweep *sweep, const struct combination *one,
		      const json_t *result, bool heading)
{
	bool per_instruction = !isnan(get_number(result, "mpki"));
	struct given values[MAX_VARIED];
	const json_t *scheme;
	size_t i;

	if (heading)
		fprintf(out, "%s%s: %s%s\n", one == sweep->at ? "" : "\n",
			text_safe(get_text(result, "input"), false).s,
			per_instruction ? "misses per 1,000 instructions" : "misses",
			get_flag(result, "estimated") ? " (~ estimates)" : "");
	grid_point(&sweep->grid, one->number, values);
	for (i = 0; i < sweep->grid.nr_axes; i++)
		fprintf(out, "%s%-*s", i ? " " : "", sweep->grid.axes[i].width,
			heading ? values[i].flag->name : text_safe(values[i].value, false).s);
	json_array_foreach(json_object_get(result, "schemes"), i, scheme) {
		const char *name = get_text(scheme, "name");
		struct word figure = per_instruction ? word_fixed(get_number(scheme, "mpki"), 3) :
						       word_count(get_count(scheme, "misses"));

		fprintf(out, " %*s", (int)ktlb_max(strlen(name), per_instruction ? 7 : 11),
			heading ? name : figure.s);
	}
	fputc('\n', out);
}

static int print_results(FILE *out, struct sweep *sweep, enum format format)
{
	for (struct pump *pump = sweep->input.next; pump; pump = pump->next) {
		first_of(pump)->figures = pump_figures(pump);
		if (!first_of(pump)->figures)
			return EXIT_FAILURE;
	}
	for (const struct combination *one = sweep->at; one < sweep->at + sweep->nr; one++) {
		json_t *result = pump_export(one->pump, &one->settings,
					     first_of(one->pump)->figures->variants[one->variant]);

		if (format == FORMAT_JSON) {
			export_print(out, result);
		} else if (format == FORMAT_CSV) {
			print_result_csv(out, result, one == sweep->at);
		} else {
			/* A preset CPU may add a scheme. */
			if (one == sweep->at ||
			    (!one->settings.schemes &&
			     strcmp(one->settings.scheme_list, one[-1].settings.scheme_list) != 0))
				print_row(out, sweep, one, result, true);
			print_row(out, sweep, one, result, false);
		}
		json_decref(result);
	}
	return 0;
}

static int sweep_input(struct sweep *sweep, struct settings *settings, FILE *out)
{
	enum format format = settings->format	 ? settings->format :
			     isatty(fileno(out)) ? FORMAT_TEXT :
						   FORMAT_JSON;
	int status = grid_parse(&sweep->grid, settings);

	status = status ? status : list_combinations(sweep, settings);
	status = status ? status : pump_open_files(&sweep->input);
	for (size_t i = 0; !status && i < sweep->nr; i++)
		status = place(sweep, &sweep->at[i]);
	if (status || !sweep->nr)
		return status;
	say_idle_flags(settings, settings_schemes(settings, ktlb_usual_schemes()));
	return pump_run(&sweep->input) || print_results(out, sweep, format);
}

static int run(struct settings *settings)
{
	struct sweep sweep = { .input.settings = settings };
	struct output output;
	int status;

	if (output_open(&output, settings->output, stdout))
		return EXIT_FAILURE;
	status = sweep_input(&sweep, settings, output.file);
	for (struct pump *pump = sweep.input.next; pump; pump = pump->next)
		ktlb_replay_free(pump->replay);
	status = pump_close(&sweep.input, status);
	free(sweep.at);
	grid_destroy(&sweep.grid);
	return output_close(&output, status);
}

const struct command command_sweep = {
	"sweep",
	FOR_SWEEP,
	"ktlb sweep TRACE... --vary FLAG=A,B... [OPTION]...",
	"Replay an input under every combination of some settings, reading it once",
	"  ktlb sweep run.ktlb --vary l2=512:8,1024:8,2048:8 --vary synth=small,mixed\n"
	"  ktlb sweep run.ktlb --vary psi=1,2,4 --scheme base,kalign,kfit | ktlb report - -o psi.html\n"
	"  parallel -k ktlb sweep run.ktlb --vary cpu=skylake,zen5 --shard {}/2 ::: 1 2 >cpus.json\n",
	run,
};
