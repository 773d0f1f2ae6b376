// SPDX-License-Identifier: GPL-2.0
/* What the plots share, and those of contiguity. */
#include <math.h>

#include "cli/report/plots.h"
#include "common/buckets.h"

struct line plot_tip(const struct dataset *set, const char *what, const char *value)
{
	struct line line;

	snprintf(line.s, sizeof(line.s), "%.3700s, %.180s: %.180s", set->label.s, what, value);
	return line;
}

void plot_add_input(struct chart *chart, const struct dataset *set)
{
	svg_add_key(chart, set->label.s, style_of_input(set->style));
}

void plot_add_caveats(struct chart *chart, const json_t *result)
{
	if (!isnan(get_number(json_array_get(json_object_get(result, "schemes"), 0), "mpki_error")))
		chart->notes[0] = INTERVAL_NOTE;
	else if (get_flag(result, "estimated") && !chart->notes[0])
		chart->notes[0] = NO_INTERVAL_NOTE;
	if (has_few_misses(result))
		chart->notes[1] = FEW_MISSES_NOTE;
}

static bool has_histogram(const struct dataset *set)
{
	return set->survey && get_count(set->shape, "mapped_pages");
}

static const char *size_title(const struct datasets *sets)
{
	for_each_dataset(set, sets) {
		if (get_page_shift(set->shape) != KTLB_PAGE_SHIFT)
			return "chunk size (each input's own base pages)";
	}
	return "chunk size (4 KiB pages)";
}

static struct buckets buckets_of_set(const struct dataset *set)
{
	struct ktlb_summary summary = survey_summary(set->survey);

	return buckets_of_bins(summary.bins, summary.nr_bins, MAX_BUCKETS);
}

static void draw_buckets(struct chart *chart, const struct dataset *set, size_t slot)
{
	struct buckets buckets = buckets_of_set(set);

	for (size_t row = 0; row < buckets.nr; row++) {
		double share = (double)buckets.at[row].pages / (double)buckets.pages;
		struct word words = word_of("%s in %s chunks", word_percent(share).s,
					    word_count(buckets.at[row].chunks).s);
		struct word text = chart->nr_slots > 1 ?
					   word_of("%zu: %s", set->number, word_percent(share).s) :
					   word_percent(share);

		svg_mark(chart, &(struct mark){
					row, slot, 0, share, NAN, false, style_of_input(set->style),
					plot_tip(set, bucket_name(&buckets.at[row]).s, words.s).s,
					share ? text.s : NULL });
	}
}

static void plot_histogram(struct page *page, const struct datasets *sets)
{
	struct tick rows[MAX_BUCKETS];
	struct chart chart = { .title = "Contiguity histogram",
			       .x = { "share of mapped pages", SCALE_PERCENT },
			       .y = { size_title(sets), SCALE_ROWS, .ticks = rows },
			       .right_margin = 46 };
	size_t slot = 0;

	for_each_dataset(set, sets) {
		struct buckets buckets;

		if (!has_histogram(set))
			continue;
		buckets = buckets_of_set(set);
		plot_add_input(&chart, set);
		chart.nr_slots++;
		chart.y.nr_ticks = ktlb_max(chart.y.nr_ticks, buckets.nr);
		for (size_t row = 0; row < buckets.nr; row++) {
			rows[row].name = bucket_name(&buckets.at[row]);
			chart.x.most = fmax(chart.x.most,
					    (double)buckets.at[row].pages / (double)buckets.pages);
		}
	}
	if (!chart.nr_slots)
		return;
	/* A short chart has no room for a title along its side. */
	if (chart.y.nr_ticks * chart.nr_slots < 12) {
		chart.subtitle = chart.y.title;
		chart.y.title = NULL;
	}
	figure_begin(page, &chart);
	for_each_dataset(set, sets) {
		if (has_histogram(set))
			draw_buckets(&chart, set, slot++);
	}
	figure_end(
		page, &chart, "histogram",
		"A chunk is a run of pages that is contiguous in both virtual and physical memory. A recording shows each process when it had most mapped.");
}

static void draw_curve(struct chart *chart, struct ktlb_summary summary, struct style style)
{
	struct point *points = calloc(summary.nr_bins + 2, sizeof(*points));
	u64 pages = 0;

	if (!points)
		exit(fail(KTLB_NO_MEMORY));
	points[0] = (struct point){ 1, 0 };
	for (size_t i = 0; i < summary.nr_bins; i++) {
		pages += summary.bins[i].size * summary.bins[i].count;
		points[i + 1] = (struct point){ (double)summary.bins[i].size,
						(double)pages / (double)summary.mapped_pages };
	}
	points[summary.nr_bins + 1] = (struct point){ INFINITY, 1 };
	svg_line(chart, points, summary.nr_bins + 2, true, style);
	free(points);
}

static void plot_cumulative(struct page *page, const struct datasets *sets)
{
	struct chart chart = { .title = "Cumulative contiguity",
			       .x = { size_title(sets), SCALE_LOG2, 1 },
			       .y = { "pages in chunks up to this size", SCALE_PERCENT, 0, 1 } };

	for_each_dataset(set, sets) {
		struct ktlb_summary summary;

		if (!has_histogram(set))
			continue;
		plot_add_input(&chart, set);
		summary = survey_summary(set->survey);
		chart.x.most = fmax(chart.x.most, (double)summary.bins[summary.nr_bins - 1].size);
	}
	if (!chart.nr_keys)
		return;
	figure_begin(page, &chart);
	for_each_dataset(set, sets) {
		if (has_histogram(set))
			draw_curve(&chart, survey_summary(set->survey), style_of_input(set->style));
	}
	figure_end(page, &chart, "cumulative",
		   "The further right a curve rises, the more contiguous the memory is.");
}

static void plot_history(struct page *page, const struct datasets *sets, enum clock clock)
{
	static const struct {
		const char *name, *unit, *title, *caption;
	} kinds[] = {
		[IN_SECONDS] = { "time", "seconds", "Contiguity over time",
				 "Mapped pages over chunks, from the first reading on." },
		[IN_INSTRUCTIONS] = { "instructions", "instructions", "Contiguity over the run",
				      "Mapped pages over chunks, as the traced program runs." },
		[IN_READINGS] = { "readings", "readings", "Contiguity by reading",
				  "Mapped pages over chunks, in a series that was saved as text and so has no times." },
	};
	struct chart chart = { .title = kinds[clock].title,
			       .x = { kinds[clock].unit, SCALE_LINEAR },
			       .y = { "mean chunk size (pages)", SCALE_LOG2, INFINITY } };

	for_each_dataset(set, sets) {
		if (set->history.nr < 2 || set->history.clock != clock)
			continue;
		plot_add_input(&chart, set);
		for (const struct point *point = set->history.points;
		     point < set->history.points + set->history.nr; point++) {
			chart.x.most = fmax(chart.x.most, point->x);
			chart.y.least = fmin(chart.y.least, point->y);
			chart.y.most = fmax(chart.y.most, point->y);
		}
	}
	if (!chart.nr_keys)
		return;
	figure_begin(page, &chart);
	for_each_dataset(set, sets) {
		if (set->history.nr >= 2 && set->history.clock == clock)
			svg_line(&chart, set->history.points, set->history.nr, false,
				 style_of_input(set->style));
	}
	figure_end(page, &chart, kinds[clock].name, kinds[clock].caption);
}

void plot_contiguity(struct page *page, const struct datasets *sets)
{
	plot_histogram(page, sets);
	plot_cumulative(page, sets);
	for (enum clock clock = IN_SECONDS; clock <= IN_READINGS; clock++)
		plot_history(page, sets, clock);
}
