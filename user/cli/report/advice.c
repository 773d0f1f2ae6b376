// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "cli/report/advice.h"
#include "cli/report/html.h"
#include "cli/report/plots.h"

#define MAX_POINTS 1024
#define REGION_ROWS 50
#define MIB 1048576.0

struct curve {
	struct point points[MAX_POINTS];
	size_t nr;
};

/* Reads the list under @key, and fits @chart to it. */
static void read_curve(struct curve *curve, const json_t *advice, const char *key,
		       struct chart *chart)
{
	const json_t *item;
	size_t i;

	curve->nr = 0;
	json_array_foreach(json_object_get(advice, key), i, item) {
		struct point point = { get_number(item, "bytes") / MIB,
				       get_number(item, "relative_misses") };

		if (!(point.x >= 0 && point.x < 1e15 && point.y >= 0 && point.y < 1e6))
			continue;
		/* Past the limit, each point replaces the last, so that the curve keeps its end. */
		curve->nr += curve->nr < MAX_POINTS;
		curve->points[curve->nr - 1] = point;
		chart->x.most = fmax(chart->x.most, point.x);
		chart->y.most = fmax(chart->y.most, point.y);
	}
}

static void plot_one(struct page *page, const struct dataset *set, const char *name)
{
	struct chart chart = { .title = "What huge pages would save",
			       .subtitle = set->label.s,
			       .x = { "memory made huge, best regions first (MiB)", SCALE_LINEAR },
			       .y = { "misses, relative to now", SCALE_PERCENT, 0, 1 } };
	struct style huge_style = { style_of_input(set->style).colour },
		     folio_style = { huge_style.colour, "2 2" };
	struct point advised = { get_number(set->advice, "bytes") / MIB,
				 get_number(set->advice, "relative_misses_after") };
	bool estimated = get_flag(set->advice, "estimated");
	struct curve huge, folios;

	read_curve(&huge, set->advice, "curve", &chart);
	read_curve(&folios, set->advice, "folio_curve", &chart);
	if (huge.nr < 2)
		return;
	svg_add_key(&chart, "huge pages", huge_style);
	if (folios.nr)
		svg_add_key(&chart, "coalesced folios", folio_style);
	if (estimated)
		chart.notes[0] = get_number(set->advice, "relative_misses_after_error") >= 0 ?
					 INTERVAL_NOTE :
					 NO_INTERVAL_NOTE;
	figure_begin(page, &chart);
	svg_line(&chart, huge.points, huge.nr, false, huge_style);
	if (folios.nr)
		svg_line(&chart, folios.points, folios.nr, false, folio_style);
	huge_style.marker = style_of_scheme("base").marker;
	if (advised.x > 0 && advised.y >= 0)
		svg_point(&chart, advised, get_number(set->advice, "relative_misses_after_error"),
			  estimated, huge_style, "the advised regions");
	figure_end(
		page, &chart, name,
		"Each point comes from a replay with that much made huge. The dot is the advice.");
}

void plot_advice(struct page *page, const struct datasets *sets)
{
	for_each_dataset(set, sets) {
		if (set->advice)
			plot_one(page, set,
				 sets->nr > 1 ? word_of("advice%zu", set->number).s : "advice");
	}
}

void write_regions(FILE *out, const struct dataset *set)
{
	const json_t *regions = json_object_get(set->advice, "regions");
	size_t nr = json_array_size(regions);

	if (!nr)
		return;
	html_element(out, "h2", set->label.s);
	html_begin_table(out,
			 "Region,PID,VMA,Size,Adds,Misses saved,Why it is not huge,What to change",
			 true);
	for (size_t i = 0; i < nr && i < REGION_ROWS; i++) {
		const json_t *region = json_array_get(regions, i);
		struct line remedy = { "" };

		line_append(&remedy, "%s%s%s", get_text(region, "remedy"),
			    *get_text(region, "program_remedy") ? "; " : "",
			    get_text(region, "program_remedy"));
		fputs("<tr>", out);
		html_cell(out,
			  word_of("%.20s-%.20s", get_text(region, "start"), get_text(region, "end"))
				  .s);
		html_cell(out, word_of("%llu", get_count(region, "pid")).s);
		html_cell(out, get_text(region, "vma"));
		html_cell(out, word_bytes(get_number(region, "bytes")).s);
		html_cell(out, word_bytes(get_number(region, "added_bytes")).s);
		html_cell(out, word_percent(get_number(region, "misses_saved") /
					    fmax(get_number(set->advice, "misses"), 1))
				       .s);
		html_cell(out, get_text(region, *get_text(region, "explanation") ? "explanation" :
										   "obstacle"));
		html_cell(out, remedy.s);
		fputs("</tr>\n", out);
	}
	html_end_table(out);
	if (nr > REGION_ROWS)
		fprintf(out, "<p>%s more left out.</p>\n", word_count(nr - REGION_ROWS).s);
}
