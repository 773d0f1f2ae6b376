// SPDX-License-Identifier: GPL-2.0
/*
 * A sweep as lines: one for each scheme, against one varied setting. Each combination of the other
 * settings gets a panel, and all the panels have the same scale.
 */
#include <math.h>

#include "cli/report/plots.h"

#define MAX_PANELS 24
#define MAX_LINES 32

struct panel {
	const struct sweep *sweep;
	bool of_cpi;
	size_t nr;
	const struct dataset *runs[MAX_DATASETS]; /* along x */
	struct tick ticks[MAX_DATASETS];
};

static double figure_of(const struct panel *panel, const struct dataset *run, const json_t *scheme)
{
	double value =
		panel->of_cpi ? get_number(scheme, "cpi") : sweep_misses(panel->sweep, run, scheme);

	return value < 1e18 ? value : NAN;
}

static double error_of(const struct panel *panel, const json_t *scheme)
{
	return get_number(scheme, panel->of_cpi ? "cpi_error" : "mpki_error");
}

static bool same_panel(const struct sweep *sweep, const struct dataset *a, const struct dataset *b)
{
	for (size_t axis = 1; axis < json_array_size(sweep->varied); axis++) {
		if (strcmp(sweep_value(sweep, a, axis), sweep_value(sweep, b, axis)) != 0)
			return false;
	}
	return true;
}

/* Takes the runs that share a panel with @first, by rising quantity, or else in their order. */
static void gather(struct panel *panel, const struct dataset *first)
{
	const struct sweep *sweep = panel->sweep;

	panel->nr = 0;
	for (size_t i = 0; i < sweep->nr; i++) {
		double quantity = sweep_quantity(sweep_value(sweep, sweep->runs[i], 0));
		size_t at;

		if (!same_panel(sweep, first, sweep->runs[i]))
			continue;
		for (at = panel->nr++;
		     at && sweep_quantity(sweep_value(sweep, panel->runs[at - 1], 0)) > quantity;
		     at--)
			panel->runs[at] = panel->runs[at - 1];
		panel->runs[at] = sweep->runs[i];
	}
}

/* Distinct quantities go to scale, which is logarithmic if this returns true. Others are evenly
 * spaced. */
static bool place_ticks(struct panel *panel)
{
	struct tick *ticks = panel->ticks;
	double least, most;
	bool scaled = true, log;

	for (size_t i = 0; i < panel->nr; i++) {
		const char *value = sweep_value(panel->sweep, panel->runs[i], 0);
		size_t length = strlen(value);

		/* The end of a path says more than its start. */
		ticks[i] = (struct tick){ word_of("%s", length > 20 && strchr(value, '/') ?
								strrchr(value, '/') + 1 :
								value),
					  sweep_quantity(value) };
		scaled &= i ? ticks[i].at > ticks[i - 1].at : panel->nr > 1;
	}
	least = ticks[0].at;
	most = ticks[panel->nr - 1].at;
	log = scaled && least > 0 && most > 4 * least && panel->nr > 2 &&
	      ticks[panel->nr / 2].at < (least + most) / 2.2;
	for (size_t i = 0; i < panel->nr; i++)
		ticks[i].at = log    ? log2(ticks[i].at / least) / log2(most / least) :
			      scaled ? (ticks[i].at - least) / (most - least) :
				       (double)i / (double)ktlb_max(panel->nr - 1, 1);
	return log;
}

/* Returns whether the scheme has any point here. */
static bool draw_line(struct chart *chart, const struct panel *panel, struct end_label *label)
{
	struct point points[MAX_DATASETS];
	size_t nr = 0;

	for (size_t i = 0; i < panel->nr; i++) {
		const struct dataset *run = panel->runs[i];
		const json_t *scheme = find_scheme(run->result, label->text);
		struct point point = { panel->ticks[i].at, figure_of(panel, run, scheme) };

		if (isnan(point.y))
			continue;
		svg_point(chart, point, error_of(panel, scheme), get_flag(run->result, "estimated"),
			  label->style, plot_tip(run, label->text, word_of("%.4g", point.y).s).s);
		label->end = points[nr++] = point;
	}
	if (nr)
		svg_line(chart, points, nr, false, label->style);
	return nr;
}

/* Lists the schemes of the whole sweep, and fits @chart to their names and figures. */
static size_t list_lines(const struct panel *panel, struct chart *chart, struct end_label *lines)
{
	size_t nr = 0, n;

	for (size_t i = 0; i < panel->sweep->nr; i++) {
		const struct dataset *run = panel->sweep->runs[i];
		const json_t *scheme;

		json_array_foreach(json_object_get(run->result, "schemes"), n, scheme) {
			const char *name = get_text(scheme, "name");
			double value = figure_of(panel, run, scheme);
			size_t line = 0;

			while (line < nr && strcmp(lines[line].text, name) != 0)
				line++;
			if (isnan(value) || line == MAX_LINES)
				continue;
			lines[line] = (struct end_label){ name, style_of_scheme(name) };
			nr += line == nr;
			chart->y.most =
				fmax(chart->y.most, value + fmax(error_of(panel, scheme), 0));
			chart->right_margin = fmax(chart->right_margin, svg_text_width(name) + 23);
		}
	}
	return nr;
}

static void draw_panel(struct page *page, struct panel *panel, const char *name)
{
	const struct sweep *sweep = panel->sweep;
	const struct line input = input_name_of(panel->runs[0]->result);
	struct chart chart = {
		.title = input.s,
		.x = { NULL, SCALE_NAMED, .ticks = panel->ticks, .nr_ticks = panel->nr },
		.y = { panel->of_cpi ? "translation cycles per instruction" :
				       sweep_misses_unit(sweep),
		       SCALE_LINEAR },
	};
	struct end_label lines[MAX_LINES];
	size_t nr = list_lines(panel, &chart, lines), drawn = 0;
	struct word axis = word_of("%.30s%s", json_string_value(json_array_get(sweep->varied, 0)),
				   place_ticks(panel) ? " (log scale)" : "");
	struct line others = { "" };

	if (!nr)
		return;
	for (size_t i = 1; i < json_array_size(sweep->varied); i++)
		line_append(&others, "%s%s=%s", i > 1 ? " " : "",
			    json_string_value(json_array_get(sweep->varied, i)),
			    sweep_value(sweep, panel->runs[0], i));
	for (size_t i = 0; i < panel->nr; i++) {
		plot_add_caveats(&chart, panel->runs[i]->result);
		if (has_few_misses(panel->runs[i]->result))
			panel->ticks[i].name = word_of("%.40s†", panel->ticks[i].name.s);
	}
	chart.subtitle = *others.s ? others.s : NULL;
	chart.x.title = axis.s;
	figure_begin(page, &chart);
	for (size_t i = 0; i < nr; i++) {
		lines[drawn] = lines[i];
		drawn += draw_line(&chart, panel, &lines[drawn]);
	}
	svg_end_labels(&chart, lines, drawn);
	figure_end(page, &chart, name,
		   panel->of_cpi ? "Cycles spent after an L1 miss." : "Page walks.");
}

static bool starts_panel(const struct sweep *sweep, size_t index)
{
	for (size_t i = 0; i < index; i++) {
		if (same_panel(sweep, sweep->runs[i], sweep->runs[index]))
			return false;
	}
	return true;
}

void plot_sweep(struct page *page, const struct sweep *sweep, size_t number)
{
	static struct panel panel;
	size_t nr = 0;

	for (int of_cpi = 0; of_cpi <= 1; of_cpi++) {
		nr = 0;
		for (size_t i = 0; i < sweep->nr; i++) {
			if (!starts_panel(sweep, i) || ++nr > MAX_PANELS)
				continue;
			panel.sweep = sweep;
			panel.of_cpi = of_cpi;
			gather(&panel, sweep->runs[i]);
			draw_panel(
				page, &panel,
				word_of("sweep%zu_%s%zu", number, of_cpi ? "cpi" : "misses", nr).s);
		}
	}
	if (nr > MAX_PANELS)
		fprintf(page->out,
			"<p>%zu more panels are left out. The table has every run.</p>\n",
			nr - MAX_PANELS);
}
