// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "top/view.h"

#define HISTORY_AT 57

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

static void draw_schemes(const struct view *view, struct area area)
{
	const struct ktlb_figures *figures = &view->subject->figures;
	struct evidence evidence = evidence_of(&view->frame->stream, figures);
	const char *mark = evidence.sampled ? "~" : "";
	/* A program often frees its memory before it exits. */
	bool peak = figures->exited && figures->peak_mapped_pages;

	put(area, 0, 0, HEADING, "%-14s %-11s %10s %8s %8s  recent misses",
	    peak ? "scheme at peak" : "scheme", "K", "coverage", "needed", "relative");
	for (size_t i = view->scroll, y = 1; i < nr_schemes(view); i++, y++) {
		struct ktlb_scheme_figures scheme =
			evidence_withhold(&evidence, figures->schemes[i]);
		u64 coverage = peak ? scheme.peak_coverage_pages : scheme.coverage_pages;
		u64 needed = peak ? scheme.peak_entries_needed : scheme.entries_needed;
		double relative = scheme.relative_misses;
		int x = put(area, 0, (int)y, PLAIN, "%-14.14s %-11.11s %10s %8s ", scheme.name,
			    word_k(peak ? scheme.peak_k_mask : scheme.k_mask).s,
			    figures->accesses && evidence.has_coverage ?
				    word_of("%s%s", mark, word_pages(coverage).s).s :
				    "-",
			    word_brief((double)needed).s);

		put(area, x, (int)y, STRONG, "%8s",
		    word_of("%s%s", isnan(relative) ? "" : mark, word_percent(relative).s).s);
		if (evidence.has_relative)
			draw_history(area, (int)y, view->history[i]);
	}
}

const struct pane pane_schemes = { "Schemes", draw_schemes, nr_schemes };
