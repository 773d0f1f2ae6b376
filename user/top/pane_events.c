// SPDX-License-Identifier: GPL-2.0
#include "top/view.h"

#define COLUMN_WIDTH 39

static void draw_counters(const struct ktlb_watch_state *watch, struct area area, int y)
{
	put(area, 0, y, FAINT,
	    "full_scans %s  updates %s  entries_rewritten %s  shootdowns %s  lost_events %s",
	    word_brief((double)watch->shadow.full_scans).s,
	    word_brief((double)watch->shadow.updates).s,
	    word_brief((double)watch->shadow.entries_rewritten).s,
	    word_brief((double)watch->shadow.shootdowns).s,
	    word_brief((double)watch->lost_events).s);
}

static void draw_events(const struct view *view, struct area area)
{
	const struct ktlb_watch_state *watch = &view->frame->watch;
	int rows = area.height > KTLB_NR_CAUSES ? KTLB_NR_CAUSES : KTLB_NR_CAUSES / 2;

	for (int column = 0; column * rows < KTLB_NR_CAUSES; column++)
		put(area, column * COLUMN_WIDTH, 0, HEADING, "%-14s %9s %9s",
		    view->focus ? "events of all" : "mapping event", "a second", "in all");
	if (!view->frame->has_watch) {
		put(area, 0, 1, FAINT,
		    "The hooks count these, and do not run for a traced command.");
		return;
	}
	if (!watch->hooks) {
		put(area, 0, 1, WARNING, "No events: %s.", watch->no_hooks_reason);
		put(area, 0, 2, PLAIN, "Periodic rescans keep the mapping current.");
		draw_counters(watch, area, 4);
		return;
	}
	for (int cause = 0; cause < KTLB_NR_CAUSES; cause++) {
		const char *point = watch->attach_points[cause];
		int x = put(area, cause / rows * COLUMN_WIDTH, 1 + cause % rows,
			    view->event_rates[cause] ? STRONG : PLAIN, "%-14s %9s %9s",
			    ktlb_cause_name(cause),
			    point ? word_brief(view->event_rates[cause]).s : "-",
			    point ? word_brief((double)watch->events[cause]).s : "-");

		if (rows == KTLB_NR_CAUSES)
			put(area, x + 2, 1 + cause, FAINT, "%s",
			    point ? point : "this kernel has no attach point");
	}
	draw_counters(watch, area, rows + 2);
}

const struct pane pane_events = { "Events", draw_events };
