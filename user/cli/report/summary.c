// SPDX-License-Identifier: GPL-2.0
#include <math.h>
#include <time.h>

#include "cli/report/html.h"
#include "cli/report/style.h"
#include "cli/report/summary.h"
#include "common/model.h"

static struct word date_of(const json_t *record)
{
	double seconds = get_count(record, "started") ? get_number(record, "started") :
							get_number(record, "time");
	/* A series made by hand may count from 0. */
	time_t time = seconds > 1e8 && seconds < 1e11 ? (time_t)seconds : 0;
	struct word date = { "" };

	if (time)
		strftime(date.s, sizeof(date.s), "%Y-%m-%d %H:%M UTC", gmtime(&time));
	return date;
}

static struct word huge_share_of(const struct dataset *set)
{
	double share = get_number(set->result, "huge_share");

	if (isnan(share))
		share = get_number(set->shape, "huge_pages") /
			get_number(set->shape, "mapped_pages");
	if (isnan(share))
		share = get_number(set->advice, "huge_bytes") /
			get_number(set->advice, "resident_bytes");
	return word_percent(share <= 1 ? share : NAN);
}

/* A row for @set, or for the whole of @sweep if that is not NULL. */
static void write_measured(FILE *out, const struct dataset *set, const struct sweep *sweep)
{
	const json_t *record = dataset_record(set);
	struct line model = model_name(record);
	struct word huge = huge_share_of(set);
	bool one_model = true, one_share = true;

	for (size_t i = 0; sweep && i < sweep->nr; i++) {
		one_model &= !strcmp(model_name(sweep->runs[i]->result).s, model.s);
		one_share &= !strcmp(huge_share_of(sweep->runs[i]).s, huge.s);
	}
	fputs("<tr><td>", out);
	if (!sweep)
		fprintf(out, "<span class=\"key\" style=\"background:%s\"></span>",
			style_of_input(set->style).colour);
	text_html(out, sweep ? input_name_of(record).s : set->label.s);
	fputs(sweep ? word_of(", %zu runs</td>", sweep->nr).s : "</td>", out);
	html_cell(out, get_text(record, *get_text(record, "command") ? "command" : "name"));
	html_cell(out, get_text(record, "hostname"));
	html_cell(out, date_of(record).s);
	html_cell(out, one_model ? model.s : "varied");
	html_cell(out, one_share ? huge.s : "varied");
	fputs("</tr>\n", out);
}

/* The scheme with the least of @key, leaving out those that only bound the others. NULL if none has
 * it. */
static const json_t *least(const json_t *result, const char *key)
{
	const json_t *scheme, *best = NULL;
	size_t i;

	json_array_foreach(json_object_get(result, "schemes"), i, scheme) {
		const char *name = get_text(scheme, "name");

		if (strcmp(name, "all-huge") != 0 && strcmp(name, "base") != 0 &&
		    !isnan(get_number(scheme, key)) &&
		    !(get_number(scheme, key) >= get_number(best, key)))
			best = scheme;
	}
	return best;
}

static struct word share_of(const json_t *result, const json_t *scheme)
{
	double error = get_number(scheme, "relative_misses_error");

	return word_of("%s%s%s", get_flag(result, "estimated") ? "about " : "",
		       word_percent(get_number(scheme, "relative_misses")).s,
		       error >= 0 ? word_of(" (±%.1f)", 100 * error).s : "");
}

static bool has_share(const json_t *scheme)
{
	return !isnan(get_number(scheme, "relative_misses"));
}

static void find_in_result(struct line *line, const json_t *result)
{
	const json_t *base = find_scheme(result, "base"), *thp = find_scheme(result, "thp"),
		     *bound = find_scheme(result, "all-huge");
	const json_t *fewest = least(result, "relative_misses"), *fastest = least(result, "cpi");

	if (!isnan(get_number(base, "mpki")))
		line_append(
			line,
			"A plain TLB with no huge pages misses %s%.3g times per 1,000 instructions. ",
			get_flag(result, "estimated") ? "about " : "", get_number(base, "mpki"));
	else if (base)
		line_append(line, "A plain TLB with no huge pages misses on %s of %s %s. ",
			    word_count(get_count(base, "misses")).s,
			    word_count(get_count(result, "accesses")).s,
			    get_flag(result, "estimated") ? "sampled accesses" : "accesses");
	if (has_few_misses(result)) {
		line_append(line, "There are too few misses%s to compare schemes. ",
			    is_from_bursts(result) ?
				    "" :
				    word_of(" (%s)", word_count(base_misses_of(result)).s).s);
		return;
	}
	if (get_number(result, "huge_share") == 0)
		line_append(line, "None of the memory is in huge pages. ");
	else if (has_share(thp))
		line_append(line, "The huge pages that are there now leave %s of the misses. ",
			    share_of(result, thp).s);
	if (has_share(bound))
		line_append(line, "If every page were huge, %s would be left. ",
			    share_of(result, bound).s);
	if (fewest)
		line_append(line, "Of the schemes, %s misses least, leaving %s%s. ",
			    get_text(fewest, "name"), share_of(result, fewest).s,
			    fastest == fewest ? ", and takes the fewest cycles" : "");
	if (fewest && fastest && fastest != fewest)
		line_append(line, "%s takes the fewest cycles. ", get_text(fastest, "name"));
}

static void find_in_shape(struct line *line, const struct dataset *set)
{
	struct ktlb_summary summary =
		set->survey ? survey_summary(set->survey) : (struct ktlb_summary){ 0 };
	u64 pages = 0;

	if (!set->result)
		line_append(line, "%s lie in %s chunks. ",
			    word_pages_of(set->shape, get_number(set->shape, "mapped_pages")).s,
			    word_count(get_count(set->shape, "chunks")).s);
	for (size_t i = 0; i < summary.nr_bins; i++) {
		u64 size = summary.bins[i].size;

		pages += size * summary.bins[i].count;
		if (2 * pages < summary.mapped_pages)
			continue;
		if (size == 1)
			line_append(line, "At least half of the memory is in single pages.");
		else
			line_append(line, "Half of the memory is in chunks of %s%s pages or more.",
				    get_flag(set->shape, "sizes_grouped") ? "about " : "",
				    word_count(size).s);
		break;
	}
}

/* Which scheme is best by @key in the most runs. A tie counts for each scheme in it. */
static void find_winner(struct line *line, const struct sweep *sweep, const char *key,
			const char *verb)
{
	const char *winner = NULL;
	size_t most = 0;

	for (size_t i = 0; i < sweep->nr; i++) {
		const char *name = get_text(least(sweep->runs[i]->result, key), "name");
		size_t wins = 0;

		for (size_t j = 0; *name && j < sweep->nr && !(winner && !strcmp(name, winner));
		     j++) {
			const json_t *result = sweep->runs[j]->result;

			wins += !has_few_misses(result) &&
				get_number(find_scheme(result, name), key) <=
					get_number(least(result, key), key);
		}
		winner = wins > most ? name : winner;
		most = ktlb_max(most, wins);
	}
	if (winner)
		line_append(line, "%s %s in %zu of the %zu runs. ", winner, verb, most, sweep->nr);
}

static void find_in_sweep(struct line *line, const struct sweep *sweep)
{
	size_t nr_axes = json_array_size(sweep->varied), few = 0;
	double low = NAN, high = NAN;

	for (size_t i = 0; i < sweep->nr; i++) {
		double misses = sweep_misses(sweep, sweep->runs[i],
					     find_scheme(sweep->runs[i]->result, "base"));

		low = fmin(low, misses);
		high = fmax(high, misses);
		few += has_few_misses(sweep->runs[i]->result);
	}
	for (size_t i = 0; i < nr_axes; i++)
		line_append(line, "%s%s%s",
			    !i		    ? "The runs vary " :
			    i + 1 < nr_axes ? ", " :
					      " and ",
			    json_string_value(json_array_get(sweep->varied, i)),
			    i + 1 < nr_axes ? "" : ". ");
	if (!isnan(low))
		line_append(line, "A plain TLB with no huge pages has %s%.3g%s %s. ",
			    get_flag(sweep->runs[0]->result, "estimated") ? "about " : "", low,
			    high > low ? word_of(" to %.3g", high).s : "",
			    sweep_misses_unit(sweep));
	find_winner(line, sweep, "relative_misses", "misses least");
	find_winner(line, sweep, "cpi", "takes the fewest cycles");
	if (few)
		line_append(line, "In %zu there are too few misses to compare schemes.", few);
}

static void write_finding(FILE *out, const char *label, const struct line *finding)
{
	fputs("<li>", out);
	html_element(out, "strong", label);
	fputs("<br>", out);
	text_html(out, finding->s);
	fputs("</li>\n", out);
}

void write_summary(FILE *out, const struct datasets *sets, const struct sweep *sweeps)
{
	fputs("<h2>What was measured</h2>\n", out);
	html_begin_table(out, "Run,Command,Host,Date,Modelled TLB,In huge pages", true);
	for (const struct sweep *sweep = sweeps; sweep; sweep = sweep->next)
		write_measured(out, sweep->runs[0], sweep);
	for_each_dataset(set, sets) {
		if (!set->swept)
			write_measured(out, set, NULL);
	}
	html_end_table(out);

	fputs("<h2>What was found</h2>\n<ul>\n", out);
	for (const struct sweep *sweep = sweeps; sweep; sweep = sweep->next) {
		struct line line = { "" };

		find_in_sweep(&line, sweep);
		write_finding(out, input_name_of(sweep->runs[0]->result).s, &line);
	}
	for_each_dataset(set, sets) {
		struct line line = { "" };

		line_append(&line, "%s", get_text(set->advice, "verdict"));
		if (set->result)
			find_in_result(&line, set->result);
		if (set->shape)
			find_in_shape(&line, set);
		if (!set->swept)
			write_finding(out, set->label.s, &line);
	}
	fputs("</ul>\n", out);
}
