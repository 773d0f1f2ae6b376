// SPDX-License-Identifier: GPL-2.0
#include "top/view.h"

#define NAME_AT 57

static void draw_vmas(const struct view *view, struct area area)
{
	const json_t *list = json_object_get(view->frame->object, "vmas");

	put(area, 0, 0, HEADING, "%-16s %9s %7s %6s %6s %6s  name", "VMA, worst first", "mapped",
	    "chunks", "mean", "2M", "64K");
	if (!list)
		put(area, 0, 1, FAINT,
		    "There are no VMAs to show: the mapping is synthetic, or the target is gone.");
	for (int y = 1; y < area.height && view->scroll + y <= (int)json_array_size(list); y++) {
		const json_t *vma = json_array_get(list, view->scroll + y - 1);
		const char *name = get_text(vma, "name");
		double pages = get_number(vma, "mapped_pages");

		put(area, 0, y, PLAIN, "%12s %s %9s %7s %6s %6s %6s", get_text(vma, "start") + 2,
		    get_text(vma, "perms"), word_pages((u64)pages).s,
		    word_brief(get_number(vma, "chunks")).s,
		    word_brief(pages / get_number(vma, "chunks")).s,
		    word_percent(get_number(vma, "huge_pages") / pages).s,
		    word_percent(get_number(vma, "block_pages") / pages).s);
		if (NAME_AT + (int)strlen(name) > area.width)
			name = basename(name);
		put(area, NAME_AT, y, FAINT, "%s", *name ? name : "[anon]");
	}
}

const struct pane pane_vmas = { "VMAs", draw_vmas, "vmas" };
