// SPDX-License-Identifier: GPL-2.0
#include <limits.h>
#include <sys/stat.h>

#include "cli/report/figure.h"
#include "common/output.h"

static int write_file(const struct page *page, const char *name)
{
	struct output output;
	char path[PATH_MAX];

	snprintf(path, sizeof(path), "%s/%s.svg", page->svg_dir, name);
	mkdir(page->svg_dir, 0777); /* if this fails, the open below says why */
	if (output_open(&output, path, NULL))
		return EXIT_FAILURE;
	fputs(page->svg, output.file);
	return output_close(&output, 0);
}

void figure_begin(struct page *page, struct chart *chart)
{
	chart->out = open_memstream(&page->svg, &page->svg_length);
	if (!chart->out)
		exit(fail(KTLB_NO_MEMORY));
	svg_begin(chart);
}

void figure_end(struct page *page, struct chart *chart, const char *name, const char *caption)
{
	svg_end(chart);
	if (fclose(chart->out))
		exit(fail(KTLB_NO_MEMORY));
	fprintf(page->out,
		"<figure id=\"%s\">\n%s<figcaption>%s <a download=\"%s.svg\" href=\"data:image/svg+xml,",
		name, page->svg, caption, name);
	for (const u8 *at = (const u8 *)page->svg; *at; at++)
		fprintf(page->out,
			*at < ' ' || *at > '~' || strchr("\"#%&<>'?:", *at) ? "%%%02X" : "%c", *at);
	fputs("\">Save as SVG</a></figcaption>\n</figure>\n", page->out);
	if (page->svg_dir && !page->status)
		page->status = write_file(page, name);
	free(page->svg);
}
