// SPDX-License-Identifier: GPL-2.0
/* The processes, with most misses in base first. */
#include <math.h>

#include "top/view.h"

/* From this width on, there is room for the mean chunk size and MPKI. */
#define WIDE 96

/* The scheme with the fewest misses, or NULL if they are withheld or there are none. */
static const struct ktlb_scheme_figures *best_of(const struct ktlb_figures *figures,
						 const struct evidence *evidence)
{
	const struct ktlb_scheme_figures *best = NULL;

	if (!evidence->has_relative || !figures->base_misses)
		return NULL;
	for (size_t i = 0; i < figures->nr_schemes; i++) {
		const struct ktlb_scheme_figures *scheme = figures->schemes[i];

		/* all-huge is a bound, and no TLB. */
		if (strcmp(scheme->name, "all-huge") != 0 &&
		    (!best || scheme->relative_misses < best->relative_misses))
			best = scheme;
	}
	return best;
}

static void draw_process(const struct frame *frame, const struct subject *process, struct area area,
			 int y, bool selected)
{
	const struct ktlb_figures *figures = &process->figures, *total = &frame->total.figures;
	struct evidence evidence = evidence_of(&frame->stream, figures);
	const struct ktlb_scheme_figures *best = best_of(figures, &evidence);
	const struct portrait *portrait = process->portrait;
	enum style style = selected ? SELECTED : figures->exited ? FAINT : PLAIN;
	double share = (double)figures->base_misses / (double)total->base_misses;
	struct area name = area;
	int x;

	put_row(area, y, style);
	x = put(area, 0, y, style, "%c%7s%c", selected ? '>' : ' ',
		figures->pid ? word_of("%d", figures->pid).s : "-", figures->exited ? 'x' : ' ');
	name.width = (int)ktlb_min(x + 16, area.width);
	put(name, x + 1, y, style, "%s", process->name);
	x = put(area, x + 16, y, style, "%9s %7s %6s %6s  %-13.13s %7s",
		word_pages(figures->exited ? figures->peak_mapped_pages : figures->mapped_pages).s,
		word_brief((double)(evidence.sampled ? evidence.samples : figures->accesses)).s,
		word_brief((double)figures->base_misses).s,
		word_percent(evidence_of(&frame->stream, total).has_relative ? share : NAN).s,
		best ? best->name : "-",
		best ? word_of("%s%s", evidence.sampled ? "~" : "",
			       word_percent(best->relative_misses).s)
				.s :
		       "-");
	if (area.width >= WIDE)
		put(area, x, y, style, " %10s %7s",
		    portrait ? word_brief((double)portrait->profile.shape.pages /
					  (double)portrait->profile.shape.chunks)
				       .s :
			       "-",
		    word_fixed(evidence.has_cpi ? figures->mpki : NAN, 2).s);
}

static void draw_processes(const struct view *view, struct area area)
{
	const struct frame *frame = view->frame;
	size_t selected = view_selected_row(view), rows = area.height - 1;
	size_t first = selected / rows * rows;

	put(area, 0, 0, HEADING, "%8s  %-15s%9s %7s %6s %6s  %-12s %8s%s", "PID",
	    frame->nr_live < frame->nr_processes ? "name; x exited" : "name", "mapped",
	    frame->pauses.max_pause_us ? "bursts" :
	    frame->stream.sampled      ? "samples" :
					 "access",
	    "misses", "share", "best scheme", "relative",
	    area.width >= WIDE ? " mean chunk    MPKI" : "");
	if (!frame->nr_processes)
		put(area, 0, 1, FAINT, "No process has joined yet.");
	for (size_t row = first; row < first + rows && row < frame->nr_processes; row++)
		draw_process(frame, frame->ranked[row], area, (int)(row - first) + 1,
			     row == selected);
}

const struct pane pane_processes = { "Processes", draw_processes };
