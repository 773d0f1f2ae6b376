// SPDX-License-Identifier: GPL-2.0
#include "top/view.h"

static size_t nr_functions(const struct view *view)
{
	return view->subject->functions.nr;
}

static void draw_functions(const struct view *view, struct area area)
{
	const struct ranking *list = &view->subject->functions;
	bool bursts = view->frame->pauses.max_pause_us;

	put(area, 0, 0, HEADING, "%8s %7s%s  function, by its share of %s %s", "missed", "share",
	    bursts ? "" : "  samples", word_count(list->missed).s,
	    bursts ? "misses in bursts" : "samples that missed");
	if (!list->nr)
		put(area, 0, 1, FAINT, "%s",
		    view->frame->stream.sampled ?
			    "No samples yet." :
			    "Functions are named only for sampled processes.");
	for (int y = 1; y < area.height && view->scroll + y <= (int)list->nr; y++) {
		const struct function *function = &list->at[view->scroll + y - 1];

		put(area, 0, y, PLAIN, "%8s %7s%s  %s", word_brief((double)function->missed).s,
		    word_percent(function_share(view->subject, function)).s,
		    bursts ? "" : word_of(" %8s", word_brief((double)function->samples).s).s,
		    function->name);
	}
}

const struct pane pane_functions = { "Functions", draw_functions, nr_functions };
