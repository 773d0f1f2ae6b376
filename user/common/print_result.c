// SPDX-License-Identifier: GPL-2.0
/* A result as text for a terminal. report/read_text.c reads it back. */
#include <math.h>

#include "common/model.h"
#include "common/print.h"

#define PROCESS_ROWS 20

struct table_figures table_figures_of(const json_t *result, const json_t *scheme)
{
	bool running = json_object_get(result, "time") && !get_flag(result, "exited");
	bool peak = !running && json_object_get(scheme, "peak_entries_needed");

	return (struct table_figures){
		.coverage = get_number(scheme, peak ? "peak_coverage_pages" : "coverage_pages"),
		.needed = get_number(scheme, peak ? "peak_entries_needed" : "entries_needed"),
		.k_mask = get_k(scheme, peak ? "peak_k" : "k"),
	};
}

/* Whether two figures are both known, and unequal. */
static bool differ(double a, double b)
{
	return a < b || a > b;
}

bool peak_differs(const json_t *result)
{
	const json_t *scheme;
	size_t i;

	json_array_foreach(json_object_get(result, "schemes"), i, scheme) {
		struct table_figures shown = table_figures_of(result, scheme);

		if (differ(shown.coverage, get_number(scheme, "coverage_pages")) ||
		    differ(shown.needed, get_number(scheme, "entries_needed")) ||
		    shown.k_mask != get_k(scheme, "k"))
			return true;
	}
	return false;
}

static int by_base_misses(const void *a, const void *b)
{
	const json_t *x = *(const json_t *const *)a, *y = *(const json_t *const *)b;
	static const char *const keys[] = { "base_misses", "accesses" };

	for (size_t i = 0; i < ARRAY_SIZE(keys); i++) {
		if (get_count(x, keys[i]) != get_count(y, keys[i]))
			return get_count(x, keys[i]) > get_count(y, keys[i]) ? -1 : 1;
	}
	return (get_count(x, "pid") > get_count(y, "pid")) -
	       (get_count(x, "pid") < get_count(y, "pid"));
}

size_t count_processes(const json_t *object)
{
	return ktlb_max(json_array_size(json_object_get(object, "processes")),
			get_count(object, "nr_processes"));
}

size_t worst_processes(const json_t *result, const json_t **worst, size_t room)
{
	const json_t *process;
	size_t nr = 0, i;

	/* An insertion sort, since only a few are kept. */
	json_array_foreach(json_object_get(result, "processes"), i, process) {
		size_t at = nr;

		if (get_count(process, "nr_processes") > 1)
			continue;
		nr += nr < room;
		for (; at && by_base_misses(&process, &worst[at - 1]) < 0; at--) {
			if (at < room)
				worst[at] = worst[at - 1];
		}
		if (at < room)
			worst[at] = process;
	}
	return nr;
}

bool is_from_bursts(const json_t *result)
{
	return get_count(result, "nr_bursts") || !strcmp(get_text(result, "sampler"), "burst");
}

const json_t *find_scheme(const json_t *figures, const char *name)
{
	const json_t *scheme;
	size_t i;

	json_array_foreach(json_object_get(figures, "schemes"), i, scheme) {
		if (!strcmp(get_text(scheme, "name"), name))
			return scheme;
	}
	return NULL;
}

const json_t *best_scheme(const json_t *figures)
{
	const json_t *scheme, *best = NULL;
	size_t i;

	json_array_foreach(json_object_get(figures, "schemes"), i, scheme) {
		double relative = get_number(scheme, "relative_misses");

		if (!strcmp(get_text(scheme, "name"), "all-huge"))
			continue;
		if (!isnan(relative) && (!best || relative < get_number(best, "relative_misses")))
			best = scheme;
	}
	return best;
}

/* @word, after the mark of an estimate if it is one. */
static struct word marked(const json_t *result, struct word word)
{
	return word_of("%s%s", get_flag(result, "estimated") && *word.s != '-' ? "~" : "", word.s);
}

static void print_settings(FILE *out, const json_t *result)
{
	json_t *words = model_words(result), *value;
	const char *key;
	bool any = false;

	json_object_foreach(words, key, value) {
		if (json_equal(value, json_object_get(model_default_words(), key)))
			continue;
		fprintf(out, "%s %s=%s", any ? "" : "settings:", key,
			text_safe(json_string_value(value), false).s);
		any = true;
	}
	fputs(any ? "\n" : "", out);
	json_decref(words);
}

static void print_heading(FILE *out, const json_t *result)
{
	bool has_sampler = *get_text(result, "sampler");

	if (*get_text(result, "input"))
		fprintf(out, "%s\n", text_safe(get_text(result, "input"), false).s);
	fprintf(out, "%s accesses (%s unmapped)", word_count(get_count(result, "accesses")).s,
		word_count(get_count(result, "unmapped_accesses")).s);
	if (get_count(result, "instructions"))
		fprintf(out, " in %s instructions",
			word_count(get_count(result, "instructions")).s);
	fprintf(out, "; %s %s", has_sampler ? "sampler" : "format",
		text_safe(get_text(result, has_sampler ? "sampler" : "trace_format"), false).s);
	fprintf(out, "; mapping %s%s\n", text_safe(get_text(result, "mapping"), false).s,
		get_flag(result, "incomplete") ? "; INCOMPLETE" : "");
	if (*model_name(result).s)
		fprintf(out, "modelled TLB: %s\n", model_name(result).s);
	print_settings(out, result);
}

static bool has_intervals(const json_t *result)
{
	const json_t *scheme;
	size_t i;

	json_array_foreach(json_object_get(result, "schemes"), i, scheme) {
		if (!isnan(get_number(scheme, "relative_misses_error")) ||
		    !isnan(get_number(scheme, "mpki_error")))
			return true;
	}
	return false;
}

/* What follows a figure in a table that has intervals: " ±1.2" or spaces, @width wide. */
static struct word interval(bool shown, double error, int places, int width)
{
	if (!shown || isnan(error))
		return word_of("%*s", shown ? width : 0, "");
	return word_of(" ±%-*.*f", width - 2, places, error);
}

static void print_schemes(FILE *out, const json_t *result)
{
	bool wide = has_intervals(result);
	const json_t *scheme;
	size_t i;

	fprintf(out, "\n%-15s %13s %13s %8s%s %7s%s %7s%s %10s %9s %9s  K\n", "scheme", "L1 misses",
		"misses", "relative", interval(wide, NAN, 0, 6).s, "CPI",
		interval(wide, NAN, 0, 8).s, "MPKI", interval(wide, NAN, 0, 8).s, "coverage",
		"needed", "predictor");
	json_array_foreach(json_object_get(result, "schemes"), i, scheme) {
		struct table_figures shown = table_figures_of(result, scheme);

		fprintf(out, "%-15s %13s %13s %8s%s %7s%s %7s%s %10s %9s %9s  %s\n",
			get_text(scheme, "name"), word_count(get_count(scheme, "l1_misses")).s,
			word_count(get_count(scheme, "misses")).s,
			marked(result, word_percent(get_number(scheme, "relative_misses"))).s,
			interval(wide, 100 * get_number(scheme, "relative_misses_error"), 1, 6).s,
			word_fixed(get_number(scheme, "cpi"), 4).s,
			interval(wide, get_number(scheme, "cpi_error"), 4, 8).s,
			word_fixed(get_number(scheme, "mpki"), 3).s,
			interval(wide, get_number(scheme, "mpki_error"), 3, 8).s,
			marked(result, word_pages_of(result, shown.coverage)).s,
			word_count((u64)shown.needed).s,
			word_percent(get_number(scheme, "predictor_accuracy")).s,
			word_k(shown.k_mask).s);
	}
}

static void print_processes(FILE *out, const json_t *result)
{
	size_t all = count_processes(result);
	bool estimated = get_flag(result, "estimated");
	bool bursts = get_count(result, "nr_bursts");
	const json_t *worst[PROCESS_ROWS];
	size_t nr = worst_processes(result, worst, PROCESS_ROWS);
	bool withheld = false;

	fprintf(out, "\nThose are the totals of %s processes. By their misses in base:\n",
		word_count(all).s);
	fprintf(out, "%7s %15s %13s %6s %7s %10s  %-15s %8s  name\n", "PID",
		bursts	  ? "bursts" :
		estimated ? "samples" :
			    "accesses",
		"misses", "share", "MPKI", "peak size", "best scheme", "relative");
	for (size_t i = 0; i < nr; i++) {
		const json_t *process = worst[i], *best = best_scheme(process);
		double share =
			get_number(process, "base_misses") / get_number(result, "base_misses");

		fprintf(out, "%7llu %15s %13s %6s %7s %10s  %-15s %8s  %s\n",
			get_count(process, "pid"),
			word_count(get_count(process, bursts	? "nr_bursts" :
						      estimated ? "samples_used" :
								  "accesses"))
				.s,
			word_count(get_count(process, "base_misses")).s,
			word_percent(best_scheme(result) ? share : NAN).s,
			word_fixed(get_number(process, "mpki"), 3).s,
			word_pages_of(result, get_number(process, "peak_mapped_pages")).s,
			best ? get_text(best, "name") : "-",
			marked(result, word_percent(get_number(best, "relative_misses"))).s,
			text_safe(get_text(process, "name"), false).s);
		withheld |= !best && *get_text(process, "withheld");
	}
	if (all > nr)
		fprintf(out, "%s more left out: --format json or csv lists them all\n",
			word_count(all - nr).s);
	if (withheld && best_scheme(result))
		fputs("A process with too few samples has no best scheme.\n", out);
}

static void print_notes(FILE *out, const json_t *result)
{
	bool estimated = get_flag(result, "estimated"), peak = peak_differs(result);
	u64 used = get_count(result, "samples_used"), taken = get_count(result, "samples");
	const char *withheld = get_text(result, "withheld");
	u64 bursts = get_count(result, "nr_bursts");
	double huge = get_number(result, "huge_share");
	bool bound = find_scheme(result, "all-huge");

	fputs(bound || peak || estimated || *withheld ? "\n" : "", out);
	if (bound && find_scheme(result, "thp"))
		fprintf(out, "thp has only the huge pages that are there now%s\n",
			isnan(huge) ? "" : word_of(" (%s of the memory)", word_percent(huge).s).s);
	if (bound)
		fputs("all-huge is if every page were huge: the most that huge pages could do\n",
		      out);
	if (peak)
		fprintf(out, PEAK_NOTE " (%s), and differ from those at the end (%s)\n",
			word_pages_of(result, get_number(result, "peak_mapped_pages")).s,
			word_pages_of(result, get_number(result, "mapped_pages")).s);
	if (is_from_bursts(result))
		fprintf(out, "the figures rest on %s bursts%s\n", word_count(bursts).s,
			has_intervals(result) ? "; ~ marks an estimate, and ± its 90% interval" :
						"");
	else if (estimated)
		fprintf(out, "the figures rest on %s samples%s\n", word_count(used).s,
			taken > used ? word_of(", of %s taken", word_count(taken).s).s : "");
	if (bursts)
		fputs("the counts of bursts are scaled up: only their ratios describe the program\n",
		      out);
	if (estimated && !bursts && best_scheme(result))
		fprintf(out, "%s\n",
			*get_text(result, "sampler") ? ESTIMATE_NOTE : "~ estimate from samples");
	if (*withheld)
		fprintf(out, "%s\n", withheld);
}

void print_result(FILE *out, const json_t *result)
{
	print_heading(out, result);
	print_schemes(out, result);
	if (count_processes(result) > 1)
		print_processes(out, result);
	print_notes(out, result);
}
