// SPDX-License-Identifier: GPL-2.0
#include "top/view.h"

#define COLUMN_WIDTH 39

static void draw_counters(const json_t *frame, struct area area, int y)
{
	static const char *const names[] = { "full_scans", "updates", "entries_rewritten",
					     "shootdowns", "lost_events" };

	for (size_t i = 0, x = 0; i < ARRAY_SIZE(names); i++)
		x = put(area, (int)x, y, FAINT, "%s %s  ", names[i],
			word_brief(get_number(frame, names[i])).s);
}

static void draw_events(const struct view *view, struct area area)
{
	const json_t *frame = view->frame->object;
	int rows = area.height > KTLB_NR_CAUSES ? KTLB_NR_CAUSES : KTLB_NR_CAUSES / 2;

	for (int column = 0; column * rows < KTLB_NR_CAUSES; column++)
		put(area, column * COLUMN_WIDTH, 0, HEADING, "%-14s %9s %9s", "mapping event",
		    "a second", "in all");
	if (!json_object_get(frame, "events")) {
		put(area, 0, 1, FAINT, "The hooks count these, and run only with -p PID.");
		return;
	}
	if (!*get_text(frame, "hooks")) {
		put(area, 0, 1, WARNING, "No events: %s.", get_text(frame, "no_hooks_reason"));
		put(area, 0, 2, PLAIN, "Periodic rescans keep the mapping current.");
		draw_counters(frame, area, 4);
		return;
	}
	for (int cause = 0; cause < KTLB_NR_CAUSES; cause++) {
		const char *name = ktlb_cause_name(cause),
			   *point = get_text(json_object_get(frame, "attach_points"), name);
		int x = put(
			area, cause / rows * COLUMN_WIDTH, 1 + cause % rows,
			view->event_rates[cause] ? STRONG : PLAIN, "%-14s %9s %9s", name,
			*point ? word_brief(view->event_rates[cause]).s : "-",
			*point ? word_brief(get_number(json_object_get(frame, "events"), name)).s :
				 "-");

		if (rows == KTLB_NR_CAUSES)
			put(area, x + 2, 1 + cause, FAINT, "%s",
			    *point ? point : "this kernel has no attach point");
	}
	draw_counters(frame, area, rows + 2);
}

const struct pane pane_events = { "Events", draw_events, NULL };
