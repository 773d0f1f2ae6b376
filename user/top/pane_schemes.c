// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "top/view.h"

#define HISTORY_AT 69

static void draw_history(struct area area, int y, const float *history)
{
	static const char *const blocks[] = { "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█" };
	static const char *const marks[] = { "_", ".", ":", "-", "=", "+", "*", "#" };
	int columns = area.width - HISTORY_AT < HISTORY ? area.width - HISTORY_AT : HISTORY;

	for (int i = 0; i < columns; i++) {
		float value = history[HISTORY - columns + i];
		int level = isnan(value) ? -1 : (int)fminf(value * 8, 7);

		if (level >= 0)
			put(area, HISTORY_AT + i, y, BAR, "%s", glyph(blocks[level], marks[level]));
	}
}

static size_t nr_schemes(const struct view *view)
{
	return ktlb_min(view->subject->figures.nr_schemes, MAX_ROWS);
}

static const char *remark(const struct ktlb_scheme_figures *scheme, const struct evidence *evidence)
{
	if (scheme->learns_slowly && evidence->drifts && evidence->has_relative)
		return "(working set moves)";
	if (!strcmp(scheme->name, "thp"))
		return "(huge pages as now)";
	return !strcmp(scheme->name, "all-huge") ? "(if all were huge)" : NULL;
}

/* Hits and misses are the view's. What the TLBs hold and the mapping needs is as of now. */
static void draw_scheme(const struct view *view, struct area area, int y, size_t i, bool peak)
{
	const struct ktlb_figures *all = &view->subject->figures, *figures = view_figures(view);
	struct evidence evidence = evidence_of(&view->frame->stream, figures);
	struct ktlb_scheme_figures rates = evidence_withhold(&evidence, figures->schemes[i]);
	const struct ktlb_scheme_figures *scheme = all->schemes[i];
	u64 coverage = peak ? scheme->peak_coverage_pages : scheme->coverage_pages;
	const char *mark = evidence.sampled ? "~" : "";
	int x = put(
		area, 0, y, PLAIN, "%-14.14s %-11.11s %10s %7s %6s ", scheme->name,
		scheme->has_k ? word_k(peak ? scheme->peak_k_mask : scheme->k_mask).s : "",
		all->accesses && evidence.has_coverage ?
			word_of("%s%s", mark, word_pages(coverage).s).s :
			"-",
		word_brief((double)(peak ? scheme->peak_entries_needed : scheme->entries_needed)).s,
		word_fixed(rates.mpki, rates.mpki < 100 ? 2 : 1).s);

	if (remark(scheme, &evidence))
		put(area, (int)strlen(scheme->name) + 1, y, FAINT, "%s", remark(scheme, &evidence));
	x = put(area, x, y, STRONG, "%8s",
		word_of("%s%s", isnan(rates.relative_misses) ? "" : mark,
			word_percent(rates.relative_misses).s)
			.s);
	if (!isnan(rates.relative_misses_error))
		put(area, x + 1, y, PLAIN, "%s%.1f", plus_minus(),
		    100 * rates.relative_misses_error);
	if (evidence.has_relative)
		draw_history(area, y, view->history[i]);
}

static void draw_schemes(const struct view *view, struct area area)
{
	const struct ktlb_figures *figures = &view->subject->figures;
	/* A program often frees its memory before it exits. */
	bool peak = figures->exited && figures->peak_mapped_pages;

	put(area, 0, 0, HEADING, "%-14s %-11s %10s %7s %6s %8s", peak ? "scheme at peak" : "scheme",
	    "K", "coverage", "needed", "MPKI", "relative");
	put(area, HISTORY_AT, 0, HEADING, "by frame");
	for (size_t i = view->scroll, y = 1; i < nr_schemes(view); i++, y++)
		draw_scheme(view, area, (int)y, i, peak);
}

const struct pane pane_schemes = { "Schemes", draw_schemes, nr_schemes };
