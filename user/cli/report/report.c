// SPDX-License-Identifier: GPL-2.0
/* The page around the plots. */
#include <limits.h>
#include <math.h>
#include <sys/stat.h>

#include "cli/report/plots.h"

static const char head[] =
	"<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n"
	"<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
	"<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n"
	"<title>ktlb report</title>\n<style>\n"
	"body{font:15px/1.45 Helvetica,Arial,sans-serif;color:#222;background:#f5f5f3;margin:0 auto;padding:16px 24px;max-width:1560px}\n"
	"h1{font-size:24px}h2{font-size:17px;margin:28px 0 8px;overflow-wrap:anywhere}\n"
	"main{display:grid;grid-template-columns:repeat(auto-fill,minmax(min(100%,560px),1fr));gap:16px;margin-top:20px}\n"
	"figure{margin:0;padding:8px;background:#fff;border:1px solid #ddd}\n"
	"figure svg{width:100%;height:auto}figcaption{font-size:13px;color:#555;padding:4px 8px}\n"
	".scroll{overflow-x:auto}table{border-collapse:collapse;background:#fff;font-variant-numeric:tabular-nums}\n"
	"th,td{padding:4px 12px;border:1px solid #ddd;text-align:right;white-space:nowrap}\n"
	"th:first-child,td:first-child{text-align:left}th{background:#ececea}\n"
	".key{display:inline-block;width:11px;height:11px;margin-right:8px}\n"
	"</style>\n</head>\n<body>\n<h1>ktlb report</h1>\n";

static void cell(FILE *out, const char *text)
{
	fputs("<td>", out);
	text_html(out, text);
	fputs("</td>", out);
}

static struct word count_or_dash(const json_t *object, const char *key)
{
	return json_is_integer(json_object_get(object, key)) ? word_count(get_count(object, key)) :
							       word_of("-");
}

static void write_inputs(FILE *out, const struct datasets *sets)
{
	bool estimated = false;

	fputs("<div class=\"scroll\"><table>\n<tr><th>Input</th><th>Mapped</th><th>Chunks</th><th>Mean chunk</th>"
	      "<th>Accesses</th><th>Instructions</th></tr>\n",
	      out);
	for (size_t i = 0; i < sets->nr; i++) {
		const struct dataset *set = &sets->at[i];

		fprintf(out, "<tr><td><span class=\"key\" style=\"background:%s\"></span>",
			svg_colour(i));
		text_html(out, set->label);
		fputs("</td>", out);
		cell(out, set->scan ? word_pages(get_count(set->scan, "mapped_pages")).s : "-");
		cell(out, count_or_dash(set->scan, "chunks").s);
		cell(out, word_brief(get_number(set->scan, "mapped_pages") /
				     get_number(set->scan, "chunks"))
				  .s);
		cell(out, count_or_dash(set->result, "accesses").s);
		cell(out, count_or_dash(set->result, "instructions").s);
		fputs("</tr>\n", out);
		estimated |= get_flag(set->result, "estimated");
	}
	fprintf(out, "</table></div>\n%s", estimated ? "<p>" ESTIMATE_NOTE ".</p>\n" : "");
}

static void write_schemes(FILE *out, const struct dataset *set)
{
	const json_t *scheme;
	size_t i;

	fputs("<h2>", out);
	text_html(out, set->label);
	fputs("</h2>\n<div class=\"scroll\"><table>\n<tr><th>Scheme</th><th>K</th><th>Misses</th><th>Relative</th>"
	      "<th>CPI</th><th>Coverage</th><th>Entries needed</th><th>Predictor</th></tr>\n",
	      out);
	json_array_foreach(json_object_get(set->result, "schemes"), i, scheme) {
		double cpi = get_number(scheme, "cpi");

		fputs("<tr>", out);
		cell(out, get_text(scheme, "name"));
		cell(out, word_k(get_k(scheme, "k")).s);
		cell(out, count_or_dash(scheme, "misses").s);
		cell(out, word_percent(get_number(scheme, "relative_misses")).s);
		cell(out, isnan(cpi) ? "-" : word_of("%.4f", cpi).s);
		cell(out, word_pages(get_count(scheme, "coverage_pages")).s);
		cell(out, count_or_dash(scheme, "entries_needed").s);
		cell(out, word_percent(get_number(scheme, "predictor_accuracy")).s);
		fputs("</tr>\n", out);
	}
	fputs("</table></div>\n", out);
}

static void write_figure(FILE *out, const struct plot *plot, const char *svg)
{
	fprintf(out,
		"<figure id=\"%s\">\n%s<figcaption>%s <a download=\"%s.svg\" href=\"data:image/svg+xml,",
		plot->name, svg, plot->caption, plot->name);
	for (const u8 *at = (const u8 *)svg; *at; at++)
		fprintf(out, *at < ' ' || *at > '~' || strchr("\"#%&<>'?:", *at) ? "%%%02X" : "%c",
			*at);
	fputs("\">Save as SVG</a></figcaption>\n</figure>\n", out);
}

static int write_svg_file(const char *directory, const struct plot *plot, const char *svg)
{
	struct output output;
	char path[PATH_MAX];

	snprintf(path, sizeof(path), "%s/%s.svg", directory, plot->name);
	mkdir(directory, 0777); /* the open says what is wrong, if anything is */
	if (output_open(&output, path, NULL))
		return EXIT_FAILURE;
	fputs(svg, output.file);
	return output_close(&output, 0);
}

static int write_plot(FILE *out, const struct plot *plot, const struct datasets *sets,
		      const char *svg_dir)
{
	char *svg = NULL;
	size_t length;
	struct chart chart = { .out = open_memstream(&svg, &length), .title = plot->title };
	bool drawn = chart.out && plot->draw(&chart, sets);
	int status = 0;

	if (drawn)
		svg_end(&chart);
	if (!chart.out || fclose(chart.out))
		return fail(KTLB_NO_MEMORY);
	if (drawn)
		write_figure(out, plot, svg);
	if (drawn && svg_dir)
		status = write_svg_file(svg_dir, plot, svg);
	free(svg);
	return status;
}

/* A label carries its caveats into every plot, and time starts at the first reading. */
static void settle(struct dataset *set, size_t number, bool several)
{
	char label[sizeof(set->label)];
	double start = INFINITY;

	memcpy(label, set->label, sizeof(label));
	snprintf(set->label, sizeof(label), "%s%.180s%s%s",
		 several ? word_of("%zu: ", number).s : "", label,
		 get_flag(set->result, "estimated") ? " (~ estimate)" : "",
		 get_flag(set->result, "incomplete") ? " (incomplete)" : "");
	for (size_t i = 0; i < set->nr_history; i++)
		start = set->in_instructions ? 0 : fmin(start, set->history[i].x);
	for (size_t i = 0; i < set->nr_history; i++)
		set->history[i].x -= start;
}

static int write_report(FILE *out, struct datasets *sets, const struct settings *settings)
{
	for (size_t i = 0; i < settings->nr_operands; i++) {
		if (datasets_load(sets, settings->operands[i], settings))
			return EXIT_FAILURE;
	}
	for (size_t i = 0; i < sets->nr; i++)
		settle(&sets->at[i], i + 1, sets->nr > 1);
	fputs(head, out);
	write_inputs(out, sets);
	fputs("<main>\n", out);
	for (const struct plot *plot = plots; plot->name; plot++) {
		if (write_plot(out, plot, sets, settings->svg_dir))
			return EXIT_FAILURE;
	}
	fputs("</main>\n", out);
	for (size_t i = 0; i < sets->nr; i++) {
		if (sets->at[i].result)
			write_schemes(out, &sets->at[i]);
	}
	fputs("<p>Made by ktlb " KTLB_VERSION ".</p>\n</body>\n</html>\n", out);
	return 0;
}

static int run(struct settings *settings)
{
	struct datasets sets = { 0 };
	struct output output;
	int status;

	if (!settings->nr_operands)
		return wrong_call(
			"name the exports, results or recordings to plot: ktlb report FILE... -o OUT.html");
	if (output_open(&output, settings->output, stdout))
		return EXIT_FAILURE;
	status = write_report(output.file, &sets, settings);
	datasets_free(&sets);
	return output_close(&output, status);
}

const struct command command_report = {
	"report",
	FOR_REPORT,
	"ktlb report FILE... -o OUT.html [OPTION]...",
	"Plot exports, results and recordings in one self-contained page",
	"  ktlb report before.json after.json -o thp.html\n"
	"  ktlb report sort.ktlb -o sort.html --svg-dir figures\n",
	run,
};
