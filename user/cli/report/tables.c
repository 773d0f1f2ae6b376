// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "cli/report/html.h"
#include "cli/report/tables.h"
#include "common/model.h"

#define PROCESS_ROWS 50
#define MAX_DETAILED 3

static struct word count_or_dash(const json_t *object, const char *key)
{
	return json_is_number(json_object_get(object, key)) ? word_count(get_count(object, key)) :
							      word_of("-");
}

static void write_input(FILE *out, const struct dataset *set)
{
	const json_t *shape = set->shape, *record = shape ? shape : set->result;
	size_t processes = count_processes(record);
	double distinct = processes > 1 ? get_number(record, "distinct_pages") : NAN;

	fputs("<tr>", out);
	html_cell(out, set->label.s);
	html_cell(out, word_pages_of(record, get_number(record, shape ? "mapped_pages" :
									"peak_mapped_pages"))
			       .s);
	html_cell(out, count_or_dash(shape, "chunks").s);
	html_cell(out,
		  word_brief(get_number(shape, "mapped_pages") / get_number(shape, "chunks")).s);
	html_cell(out, count_or_dash(set->result, "accesses").s);
	html_cell(out, count_or_dash(set->result, "instructions").s);
	html_cell(out, processes > 1 ? word_count(processes).s : "-");
	html_cell(out, word_pages_of(record, distinct).s);
	fputs("</tr>\n", out);
}

bool has_details(const struct datasets *sets, const struct dataset *set)
{
	return !set->swept || set->first_of_sweep || sets->nr <= MAX_DETAILED;
}

void write_inputs(FILE *out, const struct datasets *sets)
{
	bool from_sampler = false, grouped = false;

	fputs("<h2>Inputs</h2>\n", out);
	html_begin_table(out,
			 "Input,Mapped,Chunks,Mean chunk,Accesses,Instructions,Processes,Distinct",
			 false);
	for_each_dataset(set, sets) {
		if (has_details(sets, set) && !set->advice)
			write_input(out, set);
		from_sampler |= get_flag(set->result, "estimated") &&
				!is_from_bursts(set->result) &&
				(*get_text(set->result, "sampler") ||
				 !*get_text(set->result, "trace_format"));
		grouped |= get_flag(set->shape, "sizes_grouped");
	}
	html_end_table(out);
	html_note(out, from_sampler ? ESTIMATE_NOTE "." : "");
	html_note(
		out,
		grouped ?
			"A scan in text has only ranges of sizes, so its cumulative curve is exact only where a range ends." :
			"");
}

/* All that a result says of how it was made, as an object of strings. */
static json_t *settings_of(const json_t *result)
{
	static const char *const keys[] = { "input", "mapping", "trace_format", "sampler" };
	json_t *words = json_object();

	for (size_t i = 0; i < ARRAY_SIZE(keys); i++) {
		if (*get_text(result, keys[i]))
			set_text(words, keys[i], get_text(result, keys[i]));
	}
	json_object_update_new(words, model_words(result));
	return words;
}

/* Text records only the settings that are not the defaults. */
static const char *value_or_default(const json_t *words, const char *key)
{
	return get_text(json_object_get(words, key) ? words : model_default_words(), key);
}

static bool setting_differs(const char *key, json_t *const words[], size_t nr)
{
	for (size_t i = 1; i < nr; i++) {
		if (strcmp(value_or_default(words[i], key), value_or_default(words[0], key)) != 0)
			return true;
	}
	return false;
}

/* The rows of the settings that differ among the results, or those of the rest. */
static void write_setting_rows(FILE *out, json_t *const words[], size_t nr, bool differing)
{
	json_t *keys = json_object(), *value;
	const char *key;

	for (size_t i = 0; i < nr; i++)
		json_object_update(keys, words[i]);
	json_object_foreach(keys, key, value) {
		if (setting_differs(key, words, nr) != differing)
			continue;
		fputs(differing ? "<tr class=\"differs\">" : "<tr>", out);
		html_cell(out, key);
		for (size_t i = 0; i < nr; i++)
			html_cell(out, *get_text(words[i], key) ? get_text(words[i], key) : "-");
		fputs("</tr>\n", out);
	}
	json_decref(keys);
}

void write_settings(FILE *out, const struct datasets *sets)
{
	char headings[16 * MAX_DATASETS] = "Setting", *end = strchr(headings, 0);
	json_t *words[MAX_DATASETS];
	size_t nr = 0;

	for (size_t i = 0; i < sets->nr; i++) {
		if (!sets->at[i].result || !has_details(sets, &sets->at[i]))
			continue;
		words[nr++] = settings_of(sets->at[i].result);
		end = stpcpy(end, sets->nr > 1 ? word_of(",Input %zu", i + 1).s : ",Value");
	}
	if (!nr)
		return;
	fputs("<h2>Settings</h2>\n", out);
	html_note(
		out,
		nr > 1 ?
			"Those that differ come first. A dash is a setting that the input does not record." :
			"");
	html_begin_table(out, headings, false);
	write_setting_rows(out, words, nr, true);
	write_setting_rows(out, words, nr, false);
	html_end_table(out);
	while (nr)
		json_decref(words[--nr]);
}

/* @figure, with its interval if it has one. */
static struct word with_error(struct word figure, double error, int places)
{
	return error >= 0 ? word_of("%.20s ±%.20s", figure.s, word_fixed(error, places).s) : figure;
}

static void write_schemes(FILE *out, const json_t *result)
{
	const json_t *scheme;
	size_t i;

	html_begin_table(out, "Scheme,K,Misses,Relative,CPI,MPKI,Coverage,Entries needed,Predictor",
			 false);
	json_array_foreach(json_object_get(result, "schemes"), i, scheme) {
		struct table_figures shown = table_figures_of(result, scheme);

		fputs("<tr>", out);
		html_cell(out, get_text(scheme, "name"));
		html_cell(out, word_k(shown.k_mask).s);
		html_cell(out, count_or_dash(scheme, "misses").s);
		html_cell(out, with_error(word_percent(get_number(scheme, "relative_misses")),
					  100 * get_number(scheme, "relative_misses_error"), 1)
				       .s);
		html_cell(out, with_error(word_fixed(get_number(scheme, "cpi"), 4),
					  get_number(scheme, "cpi_error"), 4)
				       .s);
		html_cell(out, with_error(word_fixed(get_number(scheme, "mpki"), 3),
					  get_number(scheme, "mpki_error"), 3)
				       .s);
		html_cell(out, word_pages_of(result, shown.coverage).s);
		html_cell(out, isnan(shown.needed) ? "-" : word_count((u64)shown.needed).s);
		html_cell(out, word_percent(get_number(scheme, "predictor_accuracy")).s);
		fputs("</tr>\n", out);
	}
	html_end_table(out);
}

static void write_processes(FILE *out, const json_t *result)
{
	const json_t *worst[PROCESS_ROWS];
	size_t nr = worst_processes(result, worst, PROCESS_ROWS), all = count_processes(result);

	fprintf(out, "<p>Those are the totals of %s processes. By their misses in base:</p>\n",
		word_count(all).s);
	html_begin_table(out, "Process,PID,Accesses,Misses,MPKI,Peak size,Best scheme,Relative",
			 false);
	for (size_t i = 0; i < nr; i++) {
		const json_t *process = worst[i], *best = best_scheme(process);

		fputs("<tr>", out);
		html_cell(out, get_text(process, "name"));
		html_cell(out, word_of("%llu", get_count(process, "pid")).s);
		html_cell(out, count_or_dash(process, "accesses").s);
		html_cell(out, count_or_dash(process, "base_misses").s);
		html_cell(out, word_fixed(get_number(process, "mpki"), 3).s);
		html_cell(out, word_pages_of(result, get_number(process, "peak_mapped_pages")).s);
		html_cell(out, best ? get_text(best, "name") : "-");
		html_cell(out, word_percent(get_number(best, "relative_misses")).s);
		fputs("</tr>\n", out);
	}
	html_end_table(out);
	if (all > nr)
		fprintf(out, "<p>%s more left out.</p>\n", word_count(all - nr).s);
}

void write_result(FILE *out, const struct dataset *set)
{
	const json_t *result = set->result;

	html_element(out, "h2", set->label.s);
	fputc('\n', out);
	write_schemes(out, result);
	if (peak_differs(result) || get_flag(result, "shows_peak"))
		html_note(out, "The " PEAK_NOTE ", and differ from those at the end.");
	if (is_from_bursts(result))
		fprintf(out,
			"<p>The figures rest on %s bursts, and ± gives a 90%% interval. The counts are scaled up, so only their ratios describe the program.</p>\n",
			word_count(get_count(result, "nr_bursts")).s);
	else if (json_object_get(result, "samples_used"))
		fprintf(out, "<p>The figures rest on %s samples.</p>\n",
			count_or_dash(result, "samples_used").s);
	html_note(out, get_text(result, "withheld"));
	html_note(out, get_text(result, "notice"));
	if (count_processes(result) > 1)
		write_processes(out, result);
}

void write_sweep(FILE *out, const struct sweep *sweep)
{
	json_t *names = json_object(), *item;
	const char *name;
	size_t i;

	for (size_t run = 0; run < sweep->nr; run++) {
		json_array_foreach(json_object_get(sweep->runs[run]->result, "schemes"), i, item)
			json_object_set_new(names, get_text(item, "name"), json_true());
	}
	fputs("<h2>", out);
	text_html(out, input_name_of(sweep->runs[0]->result).s);
	fprintf(out, ": %s</h2>\n<div class=\"scroll\"><table>\n<tr><th>Number</th>",
		sweep_misses_unit(sweep));
	json_array_foreach(sweep->varied, i, item)
		html_element(out, "th", json_string_value(item));
	json_object_foreach(names, name, item)
		html_element(out, "th", name);
	for (struct dataset *const *run = sweep->runs; run < sweep->runs + sweep->nr; run++) {
		fprintf(out, "</tr>\n<tr><td>%zu%s%s</td>", (*run)->number,
			has_few_misses((*run)->result) ? "†" : "",
			get_flag((*run)->result, "incomplete") ? " (incomplete)" : "");
		for (i = 0; i < json_array_size(sweep->varied); i++)
			html_cell(out, sweep_value(sweep, *run, i));
		json_object_foreach(names, name, item) {
			const json_t *scheme = find_scheme((*run)->result, name);

			html_cell(out, with_error(word_fixed(sweep_misses(sweep, *run, scheme), 3),
						  get_number(scheme, "mpki_error"), 3)
					       .s);
		}
	}
	fputs("</tr>\n", out);
	html_end_table(out);
	json_decref(names);
}
