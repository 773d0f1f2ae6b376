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

static void draw_schemes(const struct view *view, struct area area)
{
	const json_t *frame = view->frame->object, *list = json_object_get(frame, "schemes");
	const char *mark = get_flag(frame, "estimated") ? "~" : "";
	bool any = get_count(frame, "accesses");

	put(area, 0, 0, HEADING, "%-14s %-11s %10s %8s %8s  recent misses", "scheme", "K",
	    "coverage", "needed", "relative");
	for (size_t i = view->scroll, y = 1; i < json_array_size(list) && i < MAX_ROWS; i++, y++) {
		const json_t *scheme = json_array_get(list, i);
		double relative = get_number(scheme, "relative_misses");
		int x = put(area, 0, (int)y, PLAIN, "%-14.14s %-11.11s %10s %8s ",
			    get_text(scheme, "name"), word_k(get_k(scheme, "k")).s,
			    any ? word_of("%s%s", mark,
					  word_pages(get_count(scheme, "coverage_pages")).s)
					    .s :
				  "-",
			    word_brief(get_number(scheme, "entries_needed")).s);

		put(area, x, (int)y, STRONG, "%8s",
		    word_of("%s%s", isnan(relative) ? "" : mark, word_percent(relative).s).s);
		draw_history(area, (int)y, view->history[i]);
	}
}

const struct pane pane_schemes = { "Schemes", draw_schemes, "schemes" };
