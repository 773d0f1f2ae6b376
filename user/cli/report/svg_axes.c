// SPDX-License-Identifier: GPL-2.0
/* All of a chart but its data: the title, the keys, the axes and the notes. */
#include <math.h>

#include "cli/report/svg_axes.h"

#define WIDTH 320
#define EDGE 4
#define PLOT_HEIGHT 170
#define ROW_GAP 4
#define KEY_WIDTH 24
#define MAX_CHARACTERS 52 /* of a line that has a key */
#define HEAD_CHARACTERS 14
#define GRID "#e4e4e4"

double svg_text_width(const char *text)
{
	double width = 0;

	for (; *text; text++)
		width += (*text & 0xc0) == 0x80		 ? 0 :
			 strchr("iljtfr.,:; -()", *text) ? 3.2 :
			 strchr("mwMW%", *text)		 ? 8.6 :
							   5.8;
	return width;
}

/* From here on, least, most and step are exponents on a log axis. */
static void round_out(struct axis *axis)
{
	if (axis->scale == SCALE_NAMED || axis->scale == SCALE_ROWS) {
		/* A margin keeps the first and last points off the frame. */
		axis->least = -0.04;
		axis->most = 1.04;
		return;
	}
	if (axis_is_log(axis)) {
		axis->least = floor(log2(fmax(axis->least, 1)));
		axis->most = fmax(ceil(log2(fmax(axis->most, 1))), axis->least + 1);
		axis->step =
			ceil((axis->most - axis->least) / (axis->scale == SCALE_BYTES ? 4 : 6));
	} else {
		double range = axis->most > 1e-12 ? axis->most : 1,
		       unit = pow(10, floor(log10(range / 5)));

		axis->least = 0;
		axis->most = range;
		axis->step = unit * (range / unit <= 6.001 ? 1 :
				     range / unit <= 12	   ? 2 :
				     range / unit <= 30	   ? 5 :
							     10);
	}
	axis->most =
		axis->least + axis->step * ceil((axis->most - axis->least) / axis->step - 1e-9);
}

static double fraction(const struct axis *axis, double value)
{
	double at = axis_is_log(axis) ? log2(fmax(value, 1)) : value;

	return fmin(fmax((at - axis->least) / (axis->most - axis->least), 0), 1);
}

double svg_x(const struct chart *chart, double value)
{
	return chart->left + fraction(&chart->x, value) * (chart->right - chart->left);
}

double svg_y(const struct chart *chart, double value)
{
	return chart->bottom - fraction(&chart->y, value) * (chart->bottom - chart->top);
}

double svg_slot_height(const struct chart *chart)
{
	return chart->nr_slots > 1 ? 9.5 : 10.5;
}

static double row_height(const struct chart *chart)
{
	return (double)chart->nr_slots * svg_slot_height(chart) + ROW_GAP;
}

double svg_slot_y(const struct chart *chart, size_t row, size_t slot)
{
	return chart->top + (double)row * row_height(chart) + ROW_GAP / 2.0 +
	       ((double)slot + 0.5) * svg_slot_height(chart);
}

static void turned_text(const struct chart *chart, double x, double y, int angle,
			const char *attributes, const char *text)
{
	fprintf(chart->out, "<text transform=\"translate(%.1f %.1f) rotate(%d)\" y=\"3.4\" %s>", x,
		y, angle, attributes);
	text_html(chart->out, text);
	fputs("</text>\n", chart->out);
}

void svg_text(const struct chart *chart, double x, double y, const char *attributes,
	      const char *text)
{
	turned_text(chart, x, y, 0, attributes, text);
}

void svg_open_stroke(const struct chart *chart, struct style style)
{
	fprintf(chart->out,
		"stroke=\"%s\" stroke-width=\"1.3\" stroke-linejoin=\"round\" stroke-dasharray=\"%s\" d=\"",
		style.colour, style.dashes ? style.dashes : "none");
}

static void rule(const struct chart *chart, double x1, double y1, double x2, double y2,
		 const char *colour)
{
	fprintf(chart->out,
		"<path d=\"M%.1f %.1fL%.1f %.1f\" stroke=\"%s\" stroke-width=\"0.7\"/>\n", x1, y1,
		x2, y2, colour);
}

static size_t nr_ticks(const struct axis *axis)
{
	return axis->ticks ? axis->nr_ticks :
			     (size_t)lround((axis->most - axis->least) / axis->step) + 1;
}

static struct tick tick_of(const struct axis *axis, size_t number)
{
	double at = axis->least + (double)number * axis->step;

	if (axis->ticks)
		return axis->ticks[number];
	if (axis->scale == SCALE_PERCENT)
		return (struct tick){ word_of("%g%%", at * 100), at };
	if (axis->scale == SCALE_BYTES)
		return (struct tick){
			word_of("%u %s", 1U << lround(at) % 10,
				at < 10 ? "B" :
					  word_of("%ciB", "KMGTPEZY"[(lround(at) / 10 - 1) % 8]).s),
			exp2(at)
		};
	if (axis->scale == SCALE_LOG2)
		return (struct tick){ at < 17 ? word_count((u64)exp2(at)) : word_brief(exp2(at)),
				      exp2(at) };
	return (struct tick){ at < 1e4 ? word_of("%g", at) : word_brief(at), at };
}

static double widest_tick(const struct axis *axis)
{
	double widest = 0;

	for (size_t i = 0; i < nr_ticks(axis); i++)
		widest = fmax(widest, svg_text_width(tick_of(axis, i).name.s));
	return fmin(widest, WIDTH / 2.0);
}

/* Whether the names along x would touch if they were level. */
static bool must_slant(const struct chart *chart)
{
	for (size_t i = 1; i < nr_ticks(&chart->x); i++) {
		struct tick a = tick_of(&chart->x, i - 1), b = tick_of(&chart->x, i);

		if (svg_x(chart, b.at) - svg_x(chart, a.at) <
		    (svg_text_width(a.name.s) + svg_text_width(b.name.s)) / 2 + 3)
			return true;
	}
	return false;
}

static void draw_ticks(const struct chart *chart, bool slant)
{
	double last_named = -INFINITY;

	for (size_t i = 0; i < nr_ticks(&chart->y); i++) {
		struct tick tick = tick_of(&chart->y, i);
		bool row = chart->y.scale == SCALE_ROWS;
		double y = row ? chart->top + ((double)i + 0.5) * row_height(chart) :
				 svg_y(chart, tick.at);

		if (!row || (axis_is_log(&chart->x) && chart->nr_slots == 1))
			rule(chart, chart->left, y, chart->right, y, GRID);
		svg_text(chart, chart->left - 4, y, "text-anchor=\"end\"", tick.name.s);
	}
	for (size_t i = 0; i < nr_ticks(&chart->x); i++) {
		struct tick tick = tick_of(&chart->x, i);
		double x = svg_x(chart, tick.at);

		rule(chart, x, chart->top, x, chart->bottom + 3, GRID);
		if (x - last_named < LINE_HEIGHT)
			continue;
		turned_text(chart, x, chart->bottom + (slant ? 7 : 10), slant ? -45 : 0,
			    slant ? "text-anchor=\"end\"" : "text-anchor=\"middle\"", tick.name.s);
		last_named = x;
	}
}

/* Cuts the middle out of a long label: it starts with its number, and ends with its settings. */
static struct line shortened(const char *label)
{
	struct line line = text_safe(label, false);
	size_t length = strlen(line.s), head = HEAD_CHARACTERS, tail;

	if (length <= MAX_CHARACTERS)
		return line;
	/* Cut between UTF-8 characters. */
	while ((line.s[head] & 0xc0) == 0x80)
		head--;
	for (tail = length - MAX_CHARACTERS + HEAD_CHARACTERS + 3; (line.s[tail] & 0xc0) == 0x80;)
		tail++;
	memmove(line.s + head + 3, line.s + tail, length - tail + 1);
	memset(line.s + head, '.', 3);
	return line;
}

void svg_add_key(struct chart *chart, const char *label, struct style style)
{
	if (chart->nr_keys < MAX_KEYS)
		chart->keys[chart->nr_keys++] = (struct key){ label, style };
}

static void draw_key(const struct chart *chart, const struct key *key, double x, double y)
{
	if (!key->style.colour) {
		x -= KEY_WIDTH;
	} else if (chart->y.scale == SCALE_ROWS) {
		fprintf(chart->out,
			"<rect x=\"%.1f\" y=\"%.1f\" width=\"%d\" height=\"8\" fill=\"%s\"/>\n", x,
			y - 4, KEY_WIDTH - 4, key->style.colour);
	} else {
		fputs("<path ", chart->out);
		svg_open_stroke(chart, key->style);
		fprintf(chart->out, "M%.1f %.1fh%d\"/>\n", x, y, KEY_WIDTH - 4);
	}
	svg_text(chart, x + KEY_WIDTH, y, "", shortened(key->label).s);
}

/* The title, the subtitle and the keys. Returns the y below them. */
static double lay_out_head(const struct chart *chart, bool draw)
{
	double x = WIDTH, y = 9;

	if (draw)
		svg_text(chart, EDGE, y, "font-weight=\"bold\" font-size=\"11\"",
			 shortened(chart->title).s);
	y += chart->subtitle ? LINE_HEIGHT + 2 : 0;
	if (draw && chart->subtitle)
		svg_text(chart, EDGE, y, "", shortened(chart->subtitle).s);
	for (const struct key *key = chart->keys; key < chart->keys + chart->nr_keys; key++) {
		double width = key->style.colour ?
				       KEY_WIDTH + svg_text_width(shortened(key->label).s) + 8 :
				       WIDTH;

		if (x + width > WIDTH) {
			x = EDGE;
			y += LINE_HEIGHT + 2;
		}
		if (draw)
			draw_key(chart, key, x, y);
		x += width;
	}
	return y + LINE_HEIGHT + 3;
}

void svg_begin(struct chart *chart)
{
	double foot, height;
	bool slant;

	round_out(&chart->x);
	round_out(&chart->y);
	chart->left = EDGE + (chart->y.title ? 14 : 0) + widest_tick(&chart->y) + 4;
	chart->right = WIDTH - fmin(fmax(chart->right_margin, 20), WIDTH / 3.0);
	chart->top = lay_out_head(chart, false);
	chart->bottom = chart->top + (chart->y.scale == SCALE_ROWS ?
					      (double)chart->y.nr_ticks * row_height(chart) :
					      PLOT_HEIGHT);
	slant = must_slant(chart);
	foot = chart->bottom + (slant ? 17 + widest_tick(&chart->x) * 0.7 : 23);
	height = foot + 9 + (!!chart->notes[0] + !!chart->notes[1]) * (LINE_HEIGHT + 1);

	fprintf(chart->out,
		"<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%d\" height=\"%.0f\" viewBox=\"0 0 %d %.0f\" role=\"img\" font-family=\"Helvetica, Arial, sans-serif\" font-size=\"10\" fill=\"#222\">\n<title>",
		WIDTH, height, WIDTH, height);
	text_html(chart->out, chart->title);
	fputs("</title>\n<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n", chart->out);
	lay_out_head(chart, true);
	draw_ticks(chart, slant);
	if (chart->y.title)
		turned_text(chart, EDGE + 4, (chart->top + chart->bottom) / 2, -90,
			    "text-anchor=\"middle\"", chart->y.title);
	svg_text(chart, (chart->left + chart->right) / 2, foot, "text-anchor=\"middle\"",
		 chart->x.title);
	for (size_t i = 0; i < ARRAY_SIZE(chart->notes); i++) {
		foot += chart->notes[i] ? LINE_HEIGHT + 1 : 0;
		if (chart->notes[i])
			svg_text(chart, EDGE, foot, "font-style=\"italic\"", chart->notes[i]);
	}
}

void svg_end(struct chart *chart)
{
	rule(chart, chart->left, chart->bottom, chart->right, chart->bottom, "#222");
	rule(chart, chart->left, chart->top, chart->left, chart->bottom, "#222");
	fputs("</svg>\n", chart->out);
}
