// SPDX-License-Identifier: GPL-2.0
/* The marks that show a chart's data. */
#include <math.h>

#include "cli/report/svg_axes.h"

#define CAP 2.0
#define LEADER 14

/* Ends an element of that @tag, with a text that it shows under the pointer. */
static void close_mark(struct chart *chart, const char *tag, struct style style, bool hollow,
		       const char *tip)
{
	fprintf(chart->out, " fill=\"%s\" stroke=\"%s\" stroke-width=\"%s\"", style.colour,
		style.colour, hollow ? "1" : "0");
	fputs(hollow ? " fill-opacity=\"0.3\"><title>" : "><title>", chart->out);
	text_html(chart->out, tip);
	fprintf(chart->out, "</title></%s>\n", tag);
}

void svg_mark(struct chart *chart, const struct mark *mark)
{
	double y = svg_slot_y(chart, mark->row, mark->slot), height = svg_slot_height(chart) - 1;
	double x = svg_x(chart, mark->to), end = x;

	if (axis_is_log(&chart->x)) {
		fprintf(chart->out, "<circle cx=\"%.2f\" cy=\"%.2f\" r=\"3\"", x, y);
		close_mark(chart, "circle", mark->style, mark->hollow, mark->tip);
		end += 3;
	} else if (mark->to > mark->from) {
		fprintf(chart->out, "<rect x=\"%.2f\" y=\"%.2f\" height=\"%.2f\" width=\"%.2f\"",
			svg_x(chart, mark->from), y - height / 2, height,
			x - svg_x(chart, mark->from));
		close_mark(chart, "rect", mark->style, mark->hollow, mark->tip);
	}
	if (mark->error > 0) {
		end = svg_x(chart, mark->to + mark->error);
		fprintf(chart->out,
			"<path class=\"interval\" stroke=\"#222\" stroke-width=\"0.8\" d=\"M%.2f %.2fv%gm0 %gH%.2fm0 %gv%g\"/>\n",
			svg_x(chart, mark->to - mark->error), y - CAP, 2 * CAP, -CAP, end, -CAP,
			2 * CAP);
	}
	if (mark->text)
		svg_text(chart, end + 3, y, "font-size=\"9.4\"", mark->text);
}

void svg_line(struct chart *chart, const struct point *points, size_t nr, bool steps,
	      struct style style)
{
	fputs("<path fill=\"none\" ", chart->out);
	svg_open_stroke(chart, style);
	for (size_t i = 0; i < nr; i++)
		fprintf(chart->out,
			!i    ? "M%.1f %.1f" :
			steps ? "H%.1fV%.1f" :
				"L%.1f %.1f",
			svg_x(chart, points[i].x), svg_y(chart, points[i].y));
	fputs("\"/>\n", chart->out);
}

void svg_point(struct chart *chart, struct point point, double error, bool hollow,
	       struct style style, const char *tip)
{
	double x = svg_x(chart, point.x);

	if (error > 0)
		fprintf(chart->out,
			"<path class=\"interval\" stroke=\"%s\" stroke-width=\"0.8\" d=\"M%.2f %.2fh%gm%g 0V%.2fm%g 0h%g\"/>\n",
			style.colour, x - CAP, svg_y(chart, point.y - error), 2 * CAP, -CAP,
			svg_y(chart, point.y + error), -CAP, 2 * CAP);
	fprintf(chart->out, "<path d=\"M%.1f %.1f%s\"", x, svg_y(chart, point.y), style.marker);
	close_mark(chart, "path", style, hollow, tip);
}

static int highest_first(const void *a, const void *b)
{
	const struct end_label *x = a, *y = b;

	return x->end.y == y->end.y ? strcmp(x->text, y->text) : x->end.y > y->end.y ? -1 : 1;
}

void svg_end_labels(struct chart *chart, struct end_label *labels, size_t nr)
{
	double gap = fmin(LINE_HEIGHT,
			  (chart->bottom - chart->top + LINE_HEIGHT) / (double)ktlb_max(nr, 1));
	double limit = chart->top - gap;

	/* Push each down past the one above, and then back up from the foot. */
	qsort(labels, nr, sizeof(*labels), highest_first);
	for (size_t i = 0; i < nr; i++)
		limit = labels[i].y = fmax(svg_y(chart, labels[i].end.y), limit + gap);
	limit = chart->bottom + gap;
	for (struct end_label *label = labels + nr; label-- > labels;) {
		limit = label->y = fmin(label->y, limit - gap);
		fprintf(chart->out,
			"<path stroke=\"#bbb\" stroke-width=\"0.5\" d=\"M%.1f %.1fL%.1f %.1f\"/>\n",
			svg_x(chart, label->end.x) + 4, svg_y(chart, label->end.y),
			chart->right + LEADER - 4, label->y);
		fprintf(chart->out, "<path fill=\"%s\" d=\"M%.1f %.1f%s\"/>\n", label->style.colour,
			chart->right + LEADER, label->y, label->style.marker);
		svg_text(chart, chart->right + LEADER + 6, label->y,
			 word_of("fill=\"%s\"", label->style.colour).s, label->text);
	}
}
