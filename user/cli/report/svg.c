// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "cli/report/svg.h"

#define WIDTH 760
#define PLOT_HEIGHT 250
#define LEGEND_ROW 18
#define LEGEND_CHARACTERS 90
#define LEGEND_HEAD 20
#define CHARACTER_WIDTH 6.9
#define MAX_TICKS 9

const char *svg_colour(size_t colour)
{
	/* The first seven are Okabe and Ito's, which colour-blind readers can tell apart. */
	static const char *const colours[MAX_DATASETS] = {
		"#0072b2", "#e69f00", "#009e73", "#d55e00", "#56b4e9", "#cc79a7",
		"#f0e442", "#444444", "#332288", "#999933", "#882255", "#88ccaa",
		"#a6761d", "#aa99dd", "#115522", "#ffaabb", "#003355", "#bbbbbb",
		"#770000", "#bbcc33", "#aa44ff", "#ddcc99", "#00bbbb", "#ee3377",
	};

	return colours[colour % MAX_DATASETS];
}

static bool is_log(const struct axis *axis)
{
	return axis->scale >= SCALE_LOG2;
}

/* From here on, least, most and step are exponents on a log axis. */
static void round_out(struct axis *axis)
{
	if (is_log(axis)) {
		axis->least = floor(log2(fmax(axis->least, 1)));
		axis->most = fmax(ceil(log2(fmax(axis->most, 1))), axis->least + 1);
		axis->step = ceil((axis->most - axis->least) / MAX_TICKS);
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
	double at = is_log(axis) ? log2(fmax(value, 1)) : value;

	return fmin(fmax((at - axis->least) / (axis->most - axis->least), 0), 1);
}

static double x_of(const struct chart *chart, double value)
{
	return chart->left + fraction(&chart->x, value) * (chart->right - chart->left);
}

static double y_of(const struct chart *chart, double value)
{
	return chart->bottom - fraction(&chart->y, value) * (chart->bottom - chart->top);
}

static void text(const struct chart *chart, double x, double y, int angle, const char *style,
		 const char *words)
{
	fprintf(chart->out, "<text transform=\"translate(%.1f %.1f) rotate(%d)\" %s>", x, y, angle,
		style);
	text_html(chart->out, words);
	fputs("</text>\n", chart->out);
}

static void rule(const struct chart *chart, double x1, double y1, double x2, double y2,
		 const char *colour)
{
	fprintf(chart->out, "<path d=\"M%.1f %.1fL%.1f %.1f\" stroke=\"%s\"/>\n", x1, y1, x2, y2,
		colour);
}

static struct word tick_name(const struct axis *axis, double value)
{
	if (axis->scale == SCALE_PERCENT)
		return word_of("%g%%", value * 100);
	if (axis->scale == SCALE_PAGES) {
		unsigned int bits = (unsigned int)lround(log2(value)) + 2;

		return word_of("%u %ciB", 1U << bits % 10, "KMGTPEZY"[bits / 10 % 8]);
	}
	if (axis->scale == SCALE_LOG2)
		return word_count((u64)value);
	return value < 1e4 ? word_of("%g", value) : word_brief(value);
}

static void draw_ticks(const struct chart *chart, const struct axis *axis)
{
	for (long i = 0; i <= lround((axis->most - axis->least) / axis->step); i++) {
		double at = axis->least + (double)i * axis->step,
		       value = is_log(axis) ? exp2(at) : at;
		double x = x_of(chart, value), y = y_of(chart, value);

		if (axis == &chart->y) {
			rule(chart, chart->left, y, chart->right, y, "#e2e2e2");
			text(chart, chart->left - 6, y + 4, 0, "text-anchor=\"end\"",
			     tick_name(axis, value).s);
		} else {
			rule(chart, x, chart->top, x, chart->bottom + 4, "#e2e2e2");
			text(chart, x, chart->bottom + 18, 0, "text-anchor=\"middle\"",
			     tick_name(axis, value).s);
		}
	}
}

static double band_width(const struct chart *chart)
{
	return (chart->right - chart->left) / (double)chart->x.nr_bands;
}

/* The height that the bands' names need if they must slant; else 0. */
static double slant_height(const struct chart *chart)
{
	double widest = 0;

	for (size_t i = 0; i < chart->x.nr_bands; i++)
		widest = fmax(widest, (double)strlen(chart->x.bands[i].s) * CHARACTER_WIDTH);
	return widest && widest > band_width(chart) - 4 ? widest * 0.55 : 0;
}

/* Cuts the middle out of a long label: it starts with its number, and ends with its settings. */
static struct line legend_text(const char *label)
{
	struct line line = text_safe(label, false);
	size_t length = strlen(line.s), head = LEGEND_HEAD, tail;

	if (length <= LEGEND_CHARACTERS)
		return line;
	/* Cut between UTF-8 characters. */
	while ((line.s[head] & 0xc0) == 0x80)
		head--;
	for (tail = length - LEGEND_CHARACTERS + LEGEND_HEAD + 3; (line.s[tail] & 0xc0) == 0x80;)
		tail++;
	memmove(line.s + head + 3, line.s + tail, length - tail + 1);
	memset(line.s + head, '.', 3);
	return line;
}

/* Returns the y below the legend. */
static double lay_out_legend(const struct chart *chart, bool draw)
{
	double x = chart->left, y = 44;

	for (size_t i = 0; i < MAX_DATASETS; i++) {
		double width;

		if (!chart->legend[i])
			continue;
		width = 34 + (double)strlen(legend_text(chart->legend[i]).s) * CHARACTER_WIDTH;
		if (x > chart->left && x + width > WIDTH) {
			x = chart->left;
			y += LEGEND_ROW;
		}
		if (draw) {
			fprintf(chart->out,
				"<rect x=\"%.1f\" y=\"%.1f\" width=\"11\" height=\"11\" fill=\"%s\"/>\n",
				x, y - 10, svg_colour(i));
			text(chart, x + 16, y, 0, "", legend_text(chart->legend[i]).s);
		}
		x += width;
	}
	return y + LEGEND_ROW;
}

void svg_begin(struct chart *chart)
{
	double slant, height;

	chart->left = 84;
	chart->right = WIDTH - 30;
	chart->top = lay_out_legend(chart, false);
	chart->bottom = chart->top + PLOT_HEIGHT;
	slant = slant_height(chart);
	height = chart->bottom + 32 + slant + (chart->x.title ? 18 : 0);
	round_out(&chart->x);
	round_out(&chart->y);

	fprintf(chart->out,
		"<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%d\" height=\"%.0f\" viewBox=\"0 0 %d %.0f\" role=\"img\" font-family=\"Helvetica, Arial, sans-serif\" font-size=\"12\" fill=\"#222\">\n"
		"<title>%s</title>\n<rect width=\"100%%\" height=\"100%%\" fill=\"#fff\"/>\n",
		WIDTH, height, WIDTH, height, chart->title);
	text(chart, chart->left, 22, 0, "font-size=\"15\" font-weight=\"bold\"", chart->title);
	lay_out_legend(chart, true);
	draw_ticks(chart, &chart->y);
	if (!chart->x.bands)
		draw_ticks(chart, &chart->x);
	for (size_t i = 0; chart->x.bands && i < chart->x.nr_bands; i++)
		text(chart, chart->left + ((double)i + 0.5) * band_width(chart) + (slant ? 4 : 0),
		     chart->bottom + 16, slant ? -35 : 0,
		     slant ? "text-anchor=\"end\"" : "text-anchor=\"middle\"", chart->x.bands[i].s);
	text(chart, 18, chart->top + PLOT_HEIGHT / 2.0, -90, "text-anchor=\"middle\"",
	     chart->y.title);
	if (chart->x.title)
		text(chart, (chart->left + chart->right) / 2, height - 10, 0,
		     "text-anchor=\"middle\"", chart->x.title);
}

void svg_end(struct chart *chart)
{
	rule(chart, chart->left, chart->bottom, chart->right, chart->bottom, "#222");
	rule(chart, chart->left, chart->top, chart->left, chart->bottom, "#222");
	fputs("</svg>\n", chart->out);
}

static double slot_width(const struct chart *chart, size_t nr_slots)
{
	return fmin(band_width(chart) * 0.8 / (double)nr_slots, 60);
}

static double slot_left(const struct chart *chart, size_t band, size_t slot, size_t nr_slots)
{
	return chart->left + ((double)band + 0.5) * band_width(chart) +
	       ((double)slot - (double)nr_slots / 2) * slot_width(chart, nr_slots);
}

void svg_bar(struct chart *chart, size_t band, size_t slot, size_t nr_slots, double from, double to,
	     size_t colour, const char *tip)
{
	if (!(to > from))
		return;
	fprintf(chart->out,
		"<rect x=\"%.2f\" y=\"%.2f\" width=\"%.2f\" height=\"%.2f\" fill=\"%s\"><title>",
		slot_left(chart, band, slot, nr_slots), y_of(chart, to),
		slot_width(chart, nr_slots) * 0.92, y_of(chart, from) - y_of(chart, to),
		svg_colour(colour));
	text_html(chart->out, tip);
	fputs("</title></rect>\n", chart->out);
}

void svg_slot_label(struct chart *chart, size_t band, size_t slot, size_t nr_slots, double top,
		    const char *words)
{
	text(chart, slot_left(chart, band, slot, nr_slots) + slot_width(chart, nr_slots) * 0.46,
	     y_of(chart, top) - 3, 0, "text-anchor=\"middle\" font-size=\"9\"", words);
}

void svg_line(struct chart *chart, const struct point *points, size_t nr, bool steps, size_t colour)
{
	fprintf(chart->out,
		"<path fill=\"none\" stroke=\"%s\" stroke-width=\"2\" stroke-linejoin=\"round\" d=\"",
		svg_colour(colour));
	for (size_t i = 0; i < nr; i++)
		fprintf(chart->out,
			!i    ? "M%.1f %.1f" :
			steps ? "H%.1fV%.1f" :
				"L%.1f %.1f",
			x_of(chart, points[i].x), y_of(chart, points[i].y));
	fputs("\"/>\n", chart->out);
}
