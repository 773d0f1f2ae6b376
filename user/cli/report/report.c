// SPDX-License-Identifier: GPL-2.0
/* The page around the plots. */
#include <limits.h>
#include <sys/stat.h>

#include "cli/report/plots.h"
#include "cli/report/read.h"
#include "cli/report/tables.h"
#include "common/output.h"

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
	".differs{font-weight:bold;background:#fff6d6}\n"
	".key{display:inline-block;width:11px;height:11px;margin-right:8px}\n"
	"</style>\n</head>\n<body>\n<h1>ktlb report</h1>\n";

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
	mkdir(directory, 0777); /* if this fails, the open below says why */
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

static int write_report(FILE *out, struct datasets *sets, const struct settings *settings)
{
	for (size_t i = 0; i < settings->nr_operands; i++) {
		if (read_file(sets, settings->operands[i], settings))
			return EXIT_FAILURE;
	}
	datasets_finish(sets);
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
			write_result(out, &sets->at[i]);
	}
	write_settings(out, sets);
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
