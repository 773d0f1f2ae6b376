// SPDX-License-Identifier: GPL-2.0
/* The page around the plots. */
#include "cli/report/advice.h"
#include "cli/report/html.h"
#include "cli/report/plots.h"
#include "cli/report/read.h"
#include "cli/report/summary.h"
#include "cli/report/tables.h"
#include "common/output.h"

static const char head[] =
	"<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n"
	"<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
	"<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n"
	"<style>\n"
	"body{font:15px/1.45 Helvetica,Arial,sans-serif;color:#222;background:#f7f7f5;margin:0 auto;padding:8px 24px;max-width:1320px}\n"
	"h1{font-size:24px}h1,h2,li{overflow-wrap:anywhere}h2{font-size:17px;margin:26px 0 8px}\n"
	"ul{padding:0;margin:0;list-style:none;max-width:56em}li{margin:0 0 10px}\n"
	"main{display:grid;grid-template-columns:repeat(auto-fill,minmax(min(100%,380px),1fr));gap:14px;margin-top:22px;align-items:start}\n"
	"figure{margin:0;padding:10px;background:#fff;border:1px solid #ddd;break-inside:avoid}\n"
	"figure svg{width:100%;height:auto}figcaption{font-size:13px;color:#555;padding:4px 4px 0}\n"
	".scroll{overflow-x:auto}table{border-collapse:collapse;background:#fff;font-size:14px;font-variant-numeric:tabular-nums}\n"
	"th,td{padding:3px 10px;border:1px solid #ddd;text-align:right;white-space:nowrap}\n"
	"th:first-child,td:first-child{text-align:left}th{background:#ececea}\n"
	".prose th,.prose td{text-align:left;vertical-align:top}.prose td{white-space:normal;overflow-wrap:break-word;max-width:28em}\n"
	".differs{font-weight:bold}\n"
	".key{display:inline-block;width:11px;height:11px;margin-right:8px}\n"
	"</style>\n";

/* Gives a style to each dataset that is drawn by itself. Returns an exit status, having said why.
 */
static int assign_styles(struct datasets *sets)
{
	size_t nr = 0;

	for_each_dataset(set, sets) {
		if (!set->swept || set->shape)
			set->style = nr++;
	}
	return nr <= NR_INPUT_STYLES ?
		       0 :
		       fail("a report holds at most %d runs or exports that are not a sweep of one input: make several",
			    NR_INPUT_STYLES);
}

static int write_page(FILE *out, const struct datasets *sets, const struct sweep *sweeps,
		      const struct settings *settings)
{
	const char *title = settings->label ? settings->label : "ktlb report";
	struct page page = { out, settings->svg_dir };
	size_t number = 0;

	fputs(head, out);
	html_element(out, "title", title);
	fputs("\n</head>\n<body>\n", out);
	html_element(out, "h1", title);
	write_summary(out, sets, sweeps);
	fputs("<main>\n", out);
	for (const struct sweep *sweep = sweeps; sweep; sweep = sweep->next)
		plot_sweep(&page, sweep, ++number);
	plot_advice(&page, sets);
	plot_schemes(&page, sets);
	plot_contiguity(&page, sets);
	fputs("</main>\n", out);
	for (const struct sweep *sweep = sweeps; sweep; sweep = sweep->next)
		write_sweep(out, sweep);
	for_each_dataset(set, sets) {
		write_regions(out, set);
		if (set->result && has_details(sets, set))
			write_result(out, set);
	}
	write_inputs(out, sets);
	write_settings(out, sets);
	fputs("<p>Made by ktlb " KTLB_VERSION ".</p>\n</body>\n</html>\n", out);
	return page.status;
}

static int write_report(FILE *out, struct datasets *sets, const struct settings *settings)
{
	struct sweep *sweeps;
	int status;

	for (size_t i = 0; i < settings->nr_operands; i++) {
		if (read_file(sets, settings->operands[i], settings))
			return EXIT_FAILURE;
	}
	datasets_finish(sets);
	sweeps = sweeps_find(sets);
	status = assign_styles(sets) || write_page(out, sets, sweeps, settings);
	sweeps_free(sweeps);
	return status;
}

static int run(struct settings *settings)
{
	struct datasets *sets;
	struct output output;
	int status;

	if (!settings->nr_operands)
		return wrong_call(
			"name the exports, results or recordings to plot: ktlb report FILE... -o OUT.html");
	if (output_open(&output, settings->output, stdout))
		return EXIT_FAILURE;
	sets = calloc(1, sizeof(*sets));
	if (!sets)
		return output_close(&output, fail(KTLB_NO_MEMORY));
	status = write_report(output.file, sets, settings);
	datasets_free(sets);
	free(sets);
	return output_close(&output, status);
}

const struct command command_report = {
	"report",
	FOR_REPORT,
	"ktlb report FILE... -o OUT.html [OPTION]...",
	"Plot exports, results and recordings in one self-contained page",
	"  ktlb report before.json after.json -o thp.html\n"
	"  ktlb sweep sort.ktlb --vary l2=512:8,1024:8,2048:8 | ktlb report - -o l2.html\n"
	"  ktlb report sort.ktlb -o sort.html --svg-dir figures\n",
	run,
};
