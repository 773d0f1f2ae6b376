// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "cli/report/plots.h"
#include "common/buckets.h"

#define MAX_NAMES 64

static struct line tip(const struct dataset *set, const char *what, const char *value)
{
	struct line line;

	snprintf(line.s, sizeof(line.s), "%s, %s: %s", set->label, what, value);
	return line;
}

static bool has_histogram(const struct dataset *set)
{
	return get_count(set->scan, "mapped_pages");
}

static bool draw_histogram(struct chart *chart, const struct datasets *sets)
{
	struct buckets buckets[MAX_DATASETS] = { 0 };
	struct word names[MAX_BUCKETS];
	size_t nr_slots = 0, slot = 0;

	chart->x = (struct axis){ "chunk size (4 KiB pages)", .bands = names };
	chart->y = (struct axis){ "share of mapped pages", SCALE_PERCENT };
	for (size_t i = 0; i < sets->nr; i++) {
		if (!has_histogram(&sets->at[i]))
			continue;
		buckets[i] = buckets_of(sets->at[i].scan, MAX_BUCKETS);
		chart->legend[i] = sets->at[i].label;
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
				tip(&sets->at[i], names[band].s,
				    word_of("%s in %s chunks", word_percent(share).s,
					    word_count(buckets[i].at[band].chunks).s)
					    .s)
					.s);
		}
	}
	return true;
}

static void draw_curve(struct chart *chart, const json_t *scan, size_t colour)
{
	const json_t *bins = json_object_get(scan, "histogram"), *bin;
	struct point *points = calloc(json_array_size(bins) + 2, sizeof(*points));
	double share = 0;
	size_t i;

	if (!points)
		return;
	points[0] = (struct point){ 1, 0 };
	json_array_foreach(bins, i, bin) {
		share += get_number(bin, "size") * get_number(bin, "count") /
			 get_number(scan, "mapped_pages");
		points[i + 1] = (struct point){ get_number(bin, "size"), share };
	}
	points[i + 1] = (struct point){ INFINITY, 1 };
	svg_line(chart, points, i + 2, true, colour);
	free(points);
}

static bool draw_cumulative(struct chart *chart, const struct datasets *sets)
{
	chart->x = (struct axis){ "chunk size (4 KiB pages)", SCALE_LOG2, 1 };
	chart->y = (struct axis){ "pages in chunks up to this size", SCALE_PERCENT, 0, 1 };
	for (size_t i = 0; i < sets->nr; i++) {
		const json_t *bins = json_object_get(sets->at[i].scan, "histogram");

		if (!has_histogram(&sets->at[i]))
			continue;
		chart->legend[i] = sets->at[i].label;
		chart->x.most =
			fmax(chart->x.most,
			     get_number(json_array_get(bins, json_array_size(bins) - 1), "size"));
	}
	if (!chart->x.most)
		return false;
	svg_begin(chart);
	for (size_t i = 0; i < sets->nr; i++) {
		if (chart->legend[i])
			draw_curve(chart, sets->at[i].scan, i);
	}
	return true;
}

static bool draw_history(struct chart *chart, const struct datasets *sets, bool in_instructions)
{
	chart->x = (struct axis){ in_instructions ? "instructions" : "seconds", SCALE_LINEAR };
	chart->y = (struct axis){ "mean chunk size (pages)", SCALE_LOG2, INFINITY };
	for (size_t i = 0; i < sets->nr; i++) {
		const struct dataset *set = &sets->at[i];

		if (set->nr_history < 2 || set->in_instructions != in_instructions)
			continue;
		chart->legend[i] = set->label;
		for (size_t n = 0; n < set->nr_history; n++) {
			chart->x.most = fmax(chart->x.most, set->history[n].x);
			chart->y.least = fmin(chart->y.least, set->history[n].y);
			chart->y.most = fmax(chart->y.most, set->history[n].y);
		}
	}
	if (!chart->y.most)
		return false;
	svg_begin(chart);
	for (size_t i = 0; i < sets->nr; i++) {
		if (chart->legend[i])
			svg_line(chart, sets->at[i].history, sets->at[i].nr_history, false, i);
	}
	return true;
}

static bool draw_seconds(struct chart *chart, const struct datasets *sets)
{
	return draw_history(chart, sets, false);
}

static bool draw_instructions(struct chart *chart, const struct datasets *sets)
{
	return draw_history(chart, sets, true);
}

/* The last row of that name. */
static const json_t *find_scheme(const struct dataset *set, const char *name)
{
	const json_t *scheme, *found = NULL;
	size_t i;

	json_array_foreach(json_object_get(set->result, "schemes"), i, scheme)
		found = strcmp(word_of("%s", get_text(scheme, "name")).s, name) != 0 ? found :
										       scheme;
	return found;
}

/* Makes a band of each scheme and a slot of each dataset that has @key. Returns the slots. */
static size_t gather_schemes(struct chart *chart, const struct datasets *sets, const char *key,
			     struct word *names)
{
	size_t nr_slots = 0, n;
	const json_t *scheme;

	chart->x.bands = names;
	for (size_t i = 0; i < sets->nr; i++) {
		json_array_foreach(json_object_get(sets->at[i].result, "schemes"), n, scheme) {
			struct word name = word_of("%s", get_text(scheme, "name"));
			double value = get_number(scheme, key);
			size_t band = 0;

			if (!(value >= 0 && value < 1e18))
				continue;
			while (band < chart->x.nr_bands && strcmp(names[band].s, name.s) != 0)
				band++;
			if (band == chart->x.nr_bands && band < MAX_NAMES)
				names[chart->x.nr_bands++] = name;
			chart->y.most = fmax(chart->y.most, value);
			chart->y.least = fmin(chart->y.least, value / 2);
			chart->legend[i] = sets->at[i].label;
		}
		nr_slots += !!chart->legend[i];
	}
	return nr_slots;
}

static bool draw_schemes(struct chart *chart, const struct datasets *sets, const char *key)
{
	struct word names[MAX_NAMES];
	size_t nr_slots = gather_schemes(chart, sets, key, names), slot = 0;

	if (!nr_slots)
		return false;
	svg_begin(chart);
	for (size_t i = 0; i < sets->nr; slot += !!chart->legend[i++]) {
		for (size_t band = 0; chart->legend[i] && band < chart->x.nr_bands; band++) {
			double value = get_number(find_scheme(&sets->at[i], names[band].s), key);
			struct word words;

			if (!(value >= 0 && value < 1e18))
				continue;
			words = chart->y.scale == SCALE_PAGES ? word_pages((u64)value) :
								word_percent(value);
			svg_bar(chart, band, slot, nr_slots, 0, value, i,
				tip(&sets->at[i], names[band].s, words.s).s);
			if (nr_slots == 1 && chart->x.nr_bands <= 14)
				svg_slot_label(chart, band, slot, nr_slots, value, words.s);
		}
	}
	return true;
}

static bool draw_misses(struct chart *chart, const struct datasets *sets)
{
	chart->y = (struct axis){ "misses, relative to base", SCALE_PERCENT };
	return draw_schemes(chart, sets, "relative_misses");
}

static bool draw_coverage(struct chart *chart, const struct datasets *sets)
{
	chart->y = (struct axis){ "memory that L2 translates", SCALE_PAGES, INFINITY };
	return draw_schemes(chart, sets, "coverage_pages");
}

static bool draw_cpi(struct chart *chart, const struct datasets *sets)
{
	static const char *const keys[] = { "cpi_regular", "cpi_coalesced", "cpi_miss" };
	static const char *const parts[] = { "regular hits", "coalesced hits", "misses" };
	const char *shown[MAX_DATASETS];
	struct word names[MAX_NAMES];
	size_t nr_slots, slot = 0;

	chart->y = (struct axis){ "translation cycles per instruction", SCALE_LINEAR };
	nr_slots = gather_schemes(chart, sets, "cpi", names);
	if (!nr_slots)
		return false;
	memcpy(shown, chart->legend, sizeof(shown));
	memset(chart->legend, 0, sizeof(chart->legend));
	memcpy(chart->legend, parts, sizeof(parts));
	chart->x.title = nr_slots > 1 ? "scheme; each bar bears the number of its input" : NULL;
	svg_begin(chart);
	for (size_t i = 0; i < sets->nr; slot += !!shown[i++]) {
		for (size_t band = 0; shown[i] && band < chart->x.nr_bands; band++) {
			const json_t *scheme = find_scheme(&sets->at[i], names[band].s);
			double top = 0;

			for (size_t part = 0; scheme && part < ARRAY_SIZE(keys); part++) {
				double value = fmax(get_number(scheme, keys[part]), 0);

				svg_bar(chart, band, slot, nr_slots, top, top + value, part,
					tip(&sets->at[i], names[band].s,
					    word_of("%s %.4f", parts[part], value).s)
						.s);
				top += value;
			}
			if (scheme)
				svg_slot_label(chart, band, slot, nr_slots, top,
					       nr_slots > 1 ? word_of("%zu", i + 1).s :
							      word_of("%.3g", top).s);
		}
	}
	return true;
}

const struct plot plots[] = {
	{ "histogram", "Contiguity histogram",
	  "A chunk is a run of pages that is contiguous in both virtual and physical memory.",
	  draw_histogram },
	{ "cumulative", "Cumulative contiguity",
	  "The further right a curve rises, the more contiguous the memory is.", draw_cumulative },
	{ "time", "Contiguity over time", "Mapped pages over chunks, from the first reading on.",
	  draw_seconds },
	{ "instructions", "Contiguity over the run",
	  "Mapped pages over chunks, as the traced program runs.", draw_instructions },
	{ "misses", "Relative misses",
	  "Page walks, as a share of those of a TLB with 4 KiB entries only.", draw_misses },
	{ "coverage", "Coverage",
	  "What the valid entries beyond L1 translate at the end of the run.", draw_coverage },
	{ "cpi", "Translation CPI", "Cycles spent after an L1 miss, by how the lookup ended.",
	  draw_cpi },
	{ 0 },
};
