// SPDX-License-Identifier: GPL-2.0
/* The plots that have a row for each scheme, and in it a mark for each result. */
#include <math.h>

#include "cli/report/plots.h"

#define MAX_ROWS 64

struct kind {
	const char *name, *title, *axis, *caption;
	const char *key, *error_key;
	enum scale scale;
	bool stacked;
};

static const struct kind kinds[] = {
	{ "misses", "Relative misses", "misses, relative to base",
	  "Page walks, as a share of those of a TLB with no huge pages. thp has the huge pages that are there now, and all-huge is if every page were huge.",
	  "relative_misses", "relative_misses_error", SCALE_PERCENT },
	{ "cpi", "Translation CPI", "cycles per instruction",
	  "Cycles spent after an L1 miss, by how the lookup ended.", "cpi", "cpi_error",
	  SCALE_LINEAR, true },
	{ "coverage", "Coverage", "memory that L2 translates",
	  "What the valid entries beyond L1 translate when most is mapped, or now in a live frame.",
	  "coverage_pages", "", SCALE_BYTES },
};

static const char *const cpi_parts[] = { "regular hits", "coalesced hits", "misses", "all three" };

/* What a plot shows of a scheme, or NaN. */
static double figure_of(const struct kind *kind, const struct dataset *set, const json_t *scheme)
{
	double value = kind->scale == SCALE_BYTES ?
			       ldexp(table_figures_of(set->result, scheme).coverage,
				     (int)get_page_shift(set->result)) :
			       get_number(scheme, kind->key);

	return !set->swept && value >= (kind->scale == SCALE_BYTES) && value < 1e18 ? value : NAN;
}

/* Text gives a scheme's CPI but not its parts. */
static bool has_parts(const json_t *scheme)
{
	return !isnan(get_number(scheme, "cpi_miss"));
}

static struct word text_of(const struct chart *chart, const struct dataset *set, double value)
{
	struct word figure = chart->x.scale == SCALE_BYTES   ? word_bytes(value) :
			     chart->x.scale == SCALE_PERCENT ? word_percent(value) :
							       word_of("%.3g", value);

	return word_of("%s%s%s%s", chart->nr_slots > 1 ? word_of("%zu: ", set->number).s : "",
		       get_flag(set->result, "estimated") ? "~" : "", figure.s,
		       has_few_misses(set->result) ? "†" : "");
}

/* Gives each scheme of @set a row. Returns whether it has any figure to show. */
static bool add_rows(struct chart *chart, struct tick *rows, const struct kind *kind,
		     const struct dataset *set)
{
	const json_t *scheme;
	bool any = false;
	size_t i;

	json_array_foreach(json_object_get(set->result, "schemes"), i, scheme) {
		struct word name = word_of("%s", get_text(scheme, "name"));
		double value = figure_of(kind, set, scheme);
		size_t row = 0;

		if (isnan(value))
			continue;
		while (row < chart->y.nr_ticks && strcmp(rows[row].name.s, name.s) != 0)
			row++;
		if (row == chart->y.nr_ticks && row < MAX_ROWS)
			rows[chart->y.nr_ticks++].name = name;
		chart->x.most =
			fmax(chart->x.most, value + fmax(get_number(scheme, kind->error_key), 0));
		chart->x.least = fmin(chart->x.least, value / 1.2);
		any = true;
	}
	return any;
}

/* Draws the parts of a scheme's CPI. @whole then only needs its interval and its text. */
static void draw_parts(struct chart *chart, const struct dataset *set, const json_t *scheme,
		       struct mark *whole)
{
	static const char *const keys[] = { "cpi_regular", "cpi_coalesced", "cpi_miss", "cpi" };
	struct mark part = { whole->row, whole->slot, .hollow = whole->hollow };

	for (size_t i = has_parts(scheme) ? 0 : 3; i < (has_parts(scheme) ? 3 : 4); i++) {
		double value = fmax(get_number(scheme, keys[i]), 0);
		struct line tip = plot_tip(set, get_text(scheme, "name"),
					   word_of("%s %.4f", cpi_parts[i], value).s);

		part.from = part.to;
		part.to += value;
		part.style = style_of_cpi_part(i);
		part.tip = tip.s;
		svg_mark(chart, &part);
	}
	whole->from = whole->to;
}

static void draw_marks(struct chart *chart, const struct kind *kind, const struct dataset *set,
		       size_t slot)
{
	for (size_t row = 0; row < chart->y.nr_ticks; row++) {
		const char *name = chart->y.ticks[row].name.s;
		const json_t *scheme = find_scheme(set->result, name);
		double value = figure_of(kind, set, scheme);
		struct word text = text_of(chart, set, value);
		struct line tip = plot_tip(set, name, text.s);
		struct mark mark = { row,
				     slot,
				     0,
				     value,
				     get_number(scheme, kind->error_key),
				     get_flag(set->result, "estimated"),
				     style_of_input(set->style),
				     tip.s,
				     text.s };

		if (isnan(value))
			continue;
		if (kind->stacked)
			draw_parts(chart, set, scheme, &mark);
		svg_mark(chart, &mark);
	}
}

static void plot_kind(struct page *page, const struct datasets *sets, const struct kind *kind)
{
	struct tick rows[MAX_ROWS];
	struct chart chart = { .title = kind->title,
			       .x = { kind->axis, kind->scale, INFINITY },
			       .y = { NULL, SCALE_ROWS, .ticks = rows } };
	const struct dataset *shown[NR_INPUT_STYLES] = { 0 };
	bool all_parted = true;

	for_each_dataset(set, sets) {
		if (!add_rows(&chart, rows, kind, set))
			continue;
		shown[chart.nr_slots++] = set;
		plot_add_caveats(&chart, set->result);
		all_parted &= has_parts(json_array_get(json_object_get(set->result, "schemes"), 0));
		/* In a stack a colour is a part, so an input has only its number. */
		svg_add_key(&chart, set->label.s,
			    kind->stacked ? (struct style){ 0 } : style_of_input(set->style));
	}
	if (!chart.nr_slots)
		return;
	for (size_t i = 0; kind->stacked && i < ARRAY_SIZE(cpi_parts) - all_parted; i++)
		svg_add_key(&chart, cpi_parts[i], style_of_cpi_part(i));
	chart.right_margin = 46 + (chart.nr_slots > 1) * 12 + (kind->scale == SCALE_BYTES) * 10;
	figure_begin(page, &chart);
	for (size_t slot = 0; slot < chart.nr_slots && shown[slot]; slot++)
		draw_marks(&chart, kind, shown[slot], slot);
	figure_end(page, &chart, kind->name, kind->caption);
}

void plot_schemes(struct page *page, const struct datasets *sets)
{
	for (size_t i = 0; i < ARRAY_SIZE(kinds); i++)
		plot_kind(page, sets, &kinds[i]);
}
