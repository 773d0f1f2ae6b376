// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "cli/report/plots.h"
#include "common/buckets.h"

struct line plot_tip(const struct dataset *set, const char *what, const char *value)
{
	struct line line;

	snprintf(line.s, sizeof(line.s), "%.3700s, %.180s: %.180s", set->label.s, what, value);
	return line;
}

static bool has_histogram(const struct dataset *set)
{
	return set->survey && get_count(set->shape, "mapped_pages");
}

static const char *size_title(const struct datasets *sets)
{
	for (size_t i = 0; i < sets->nr; i++) {
		if (get_page_shift(sets->at[i].shape) != KTLB_PAGE_SHIFT)
			return "chunk size (each input's own base pages)";
	}
	return "chunk size (4 KiB pages)";
}

static bool draw_histogram(struct chart *chart, const struct datasets *sets)
{
	struct buckets buckets[MAX_DATASETS] = { 0 };
	struct word names[MAX_BUCKETS];
	size_t nr_slots = 0, slot = 0;

	chart->x = (struct axis){ size_title(sets), .bands = names };
	chart->y = (struct axis){ "share of mapped pages", SCALE_PERCENT };
	for (size_t i = 0; i < sets->nr; i++) {
		struct ktlb_summary summary;

		if (!has_histogram(&sets->at[i]))
			continue;
		summary = survey_summary(sets->at[i].survey);
		buckets[i] = buckets_of_bins(summary.bins, summary.nr_bins, MAX_BUCKETS);
		chart->legend[i] = sets->at[i].label.s;
		chart->x.nr_bands = ktlb_max(chart->x.nr_bands, buckets[i].nr);
		nr_slots++;
		for (size_t band = 0; band < buckets[i].nr; band++) {
			names[band] = bucket_name(&buckets[i].at[band]);
			chart->y.most = fmax(chart->y.most, (double)buckets[i].at[band].pages /
								    (double)buckets[i].pages);
		}
	}
	if (!nr_slots)
		return false;
	svg_begin(chart);
	for (size_t i = 0; i < sets->nr; slot += !!chart->legend[i++]) {
		for (size_t band = 0; chart->legend[i] && band < buckets[i].nr; band++) {
			double share = (double)buckets[i].at[band].pages / (double)buckets[i].pages;

			svg_bar(chart, band, slot, nr_slots, 0, share, i,
				plot_tip(&sets->at[i], names[band].s,
					 word_of("%s in %s chunks", word_percent(share).s,
						 word_count(buckets[i].at[band].chunks).s)
						 .s)
					.s);
		}
	}
	return true;
}

static void draw_curve(struct chart *chart, struct ktlb_summary summary, size_t colour)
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
	svg_line(chart, points, summary.nr_bins + 2, true, colour);
	free(points);
}

static bool draw_cumulative(struct chart *chart, const struct datasets *sets)
{
	chart->x = (struct axis){ size_title(sets), SCALE_LOG2, 1 };
	chart->y = (struct axis){ "pages in chunks up to this size", SCALE_PERCENT, 0, 1 };
	for (size_t i = 0; i < sets->nr; i++) {
		struct ktlb_summary summary;

		if (!has_histogram(&sets->at[i]))
			continue;
		chart->legend[i] = sets->at[i].label.s;
		summary = survey_summary(sets->at[i].survey);
		chart->x.most = fmax(chart->x.most, (double)summary.bins[summary.nr_bins - 1].size);
	}
	if (!chart->x.most)
		return false;
	svg_begin(chart);
	for (size_t i = 0; i < sets->nr; i++) {
		if (chart->legend[i])
			draw_curve(chart, survey_summary(sets->at[i].survey), i);
	}
	return true;
}

static bool draw_history(struct chart *chart, const struct datasets *sets, enum clock clock)
{
	static const char *const units[] = { "seconds", "instructions", "readings" };

	chart->x = (struct axis){ units[clock], SCALE_LINEAR };
	chart->y = (struct axis){ "mean chunk size (pages)", SCALE_LOG2, INFINITY };
	for (size_t i = 0; i < sets->nr; i++) {
		const struct dataset *set = &sets->at[i];

		if (set->history.nr < 2 || set->history.clock != clock)
			continue;
		chart->legend[i] = set->label.s;
		for (size_t n = 0; n < set->history.nr; n++) {
			chart->x.most = fmax(chart->x.most, set->history.points[n].x);
			chart->y.least = fmin(chart->y.least, set->history.points[n].y);
			chart->y.most = fmax(chart->y.most, set->history.points[n].y);
		}
	}
	if (!chart->y.most)
		return false;
	svg_begin(chart);
	for (size_t i = 0; i < sets->nr; i++) {
		if (chart->legend[i])
			svg_line(chart, sets->at[i].history.points, sets->at[i].history.nr, false,
				 i);
	}
	return true;
}

static bool draw_seconds(struct chart *chart, const struct datasets *sets)
{
	return draw_history(chart, sets, IN_SECONDS);
}

static bool draw_instructions(struct chart *chart, const struct datasets *sets)
{
	return draw_history(chart, sets, IN_INSTRUCTIONS);
}

static bool draw_readings(struct chart *chart, const struct datasets *sets)
{
	return draw_history(chart, sets, IN_READINGS);
}

const struct plot plots[] = {
	{ "histogram", "Contiguity histogram",
	  "A chunk is a run of pages that is contiguous in both virtual and physical memory. A recording shows each process when it had most mapped.",
	  draw_histogram },
	{ "cumulative", "Cumulative contiguity",
	  "The further right a curve rises, the more contiguous the memory is.", draw_cumulative },
	{ "time", "Contiguity over time", "Mapped pages over chunks, from the first reading on.",
	  draw_seconds },
	{ "instructions", "Contiguity over the run",
	  "Mapped pages over chunks, as the traced program runs.", draw_instructions },
	{ "readings", "Contiguity by reading",
	  "Mapped pages over chunks, in a series that was saved as text and so has no times.",
	  draw_readings },
	{ "misses", "Relative misses",
	  "Page walks, as a share of those of a TLB with 4 KiB entries only.", draw_misses },
	{ "coverage", "Coverage",
	  "What the valid entries beyond L1 translate when most is mapped, or now in a live frame.",
	  draw_coverage },
	{ "cpi", "Translation CPI", "Cycles spent after an L1 miss, by how the lookup ended.",
	  draw_cpi },
	{ 0 },
};
