// SPDX-License-Identifier: GPL-2.0
#include "top/view.h"

static void draw_functions(const struct view *view, struct area area)
{
	const json_t *frame = view->frame->object, *list = json_object_get(frame, "functions");

	put(area, 0, 0, HEADING, "%8s %7s %8s  function, by the samples that miss in base",
	    "misses", "share", "samples");
	if (!json_array_size(list))
		put(area, 0, 1, FAINT, "%s",
		    get_flag(frame, "estimated") ? "No samples yet." :
						   "Only the samplers of -p PID name functions.");
	for (int y = 1; y < area.height && view->scroll + y <= (int)json_array_size(list); y++) {
		const json_t *function = json_array_get(list, view->scroll + y - 1);

		put(area, 0, y, PLAIN, "%8s %7s %8s  %s",
		    word_brief(get_number(function, "misses")).s,
		    word_percent(get_number(function, "misses") / get_number(frame, "base_misses"))
			    .s,
		    word_brief(get_number(function, "samples")).s, get_text(function, "name"));
	}
}

const struct pane pane_functions = { "Functions", draw_functions, "functions" };
