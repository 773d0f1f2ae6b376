// SPDX-License-Identifier: GPL-2.0
/* The plots that have a band for each scheme. */
#include <math.h>

#include "cli/report/plots.h"

#define MAX_NAMES 64

/* The figure that a plot shows of a scheme, or NaN. Coverage is in pages of 4 KiB. */
static double figure_of(const struct dataset *set, const json_t *scheme, const char *key)
{
	if (strcmp(key, "coverage_pages") != 0)
		return get_number(scheme, key);
	return ldexp(table_figures_of(set->result, scheme).coverage,
		     (int)get_page_shift(set->result) - KTLB_PAGE_SHIFT);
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
			double value = figure_of(&sets->at[i], scheme, key);
			size_t band = 0;

			if (!(value >= 0 && value < 1e18))
				continue;
			while (band < chart->x.nr_bands && strcmp(names[band].s, name.s) != 0)
				band++;
			if (band == chart->x.nr_bands && band < MAX_NAMES)
				names[chart->x.nr_bands++] = name;
			chart->y.most = fmax(chart->y.most, value);
			chart->y.least = fmin(chart->y.least, value / 2);
			chart->legend[i] = sets->at[i].label.s;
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
			const json_t *scheme = find_scheme(sets->at[i].result, names[band].s);
			double value = figure_of(&sets->at[i], scheme, key);
			struct word words;

			if (!(value >= 0 && value < 1e18))
				continue;
			words = chart->y.scale == SCALE_PAGES ? word_pages((u64)value) :
								word_percent(value);
			svg_bar(chart, band, slot, nr_slots, 0, value, i,
				plot_tip(&sets->at[i], names[band].s, words.s).s);
			if (nr_slots == 1 && chart->x.nr_bands <= 14)
				svg_slot_label(chart, band, slot, nr_slots, value, words.s);
		}
	}
	return true;
}

bool draw_misses(struct chart *chart, const struct datasets *sets)
{
	chart->y = (struct axis){ "misses, relative to base", SCALE_PERCENT };
	return draw_schemes(chart, sets, "relative_misses");
}

bool draw_coverage(struct chart *chart, const struct datasets *sets)
{
	chart->y = (struct axis){ "memory that L2 translates", SCALE_PAGES, INFINITY };
	return draw_schemes(chart, sets, "coverage_pages");
}

static const char *const cpi_parts[] = { "regular hits", "coalesced hits", "misses", "all three" };

/* Text gives a scheme's CPI but not its parts. */
static bool has_parts(const json_t *scheme)
{
	return !isnan(get_number(scheme, "cpi_miss"));
}

/* Stacks the parts of one bar, and returns its top. */
static double draw_cpi_bar(struct chart *chart, const struct dataset *set, size_t band, size_t slot,
			   size_t nr_slots)
{
	static const char *const keys[] = { "cpi_regular", "cpi_coalesced", "cpi_miss", "cpi" };
	const char *name = chart->x.bands[band].s;
	const json_t *scheme = find_scheme(set->result, name);
	double top = 0;

	for (size_t part = 0; part < ARRAY_SIZE(keys); part++) {
		double value = fmax(get_number(scheme, keys[part]), 0);

		if (has_parts(scheme) == !strcmp(keys[part], "cpi"))
			continue;
		svg_bar(chart, band, slot, nr_slots, top, top + value, part,
			plot_tip(set, name, word_of("%s %.4f", cpi_parts[part], value).s).s);
		top += value;
	}
	return top;
}

bool draw_cpi(struct chart *chart, const struct datasets *sets)
{
	const char *shown[MAX_DATASETS];
	struct word names[MAX_NAMES];
	size_t nr_slots, slot = 0;
	bool all_parted = true;

	chart->y = (struct axis){ "translation cycles per instruction", SCALE_LINEAR };
	nr_slots = gather_schemes(chart, sets, "cpi", names);
	if (!nr_slots)
		return false;
	/* Here a colour is a part, not a dataset. */
	memcpy(shown, chart->legend, sizeof(shown));
	for (size_t i = 0; i < sets->nr; i++)
		all_parted &=
			!shown[i] || has_parts(json_array_get(
					     json_object_get(sets->at[i].result, "schemes"), 0));
	memset(chart->legend, 0, sizeof(chart->legend));
	memcpy(chart->legend, cpi_parts, sizeof(cpi_parts) - all_parted * sizeof(*cpi_parts));
	chart->x.title = nr_slots > 1 ? "scheme; each bar bears the number of its input" : NULL;
	svg_begin(chart);
	for (size_t i = 0; i < sets->nr; slot += !!shown[i++]) {
		for (size_t band = 0; shown[i] && band < chart->x.nr_bands; band++) {
			double top = draw_cpi_bar(chart, &sets->at[i], band, slot, nr_slots);

			if (find_scheme(sets->at[i].result, names[band].s))
				svg_slot_label(chart, band, slot, nr_slots, top,
					       nr_slots > 1 ? word_of("%zu", i + 1).s :
							      word_of("%.3g", top).s);
		}
	}
	return true;
}
