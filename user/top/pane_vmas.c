// SPDX-License-Identifier: GPL-2.0
#include "top/view.h"

static size_t nr_vmas(const struct view *view)
{
	return view->subject->portrait ? view->subject->portrait->nr_vmas : 0;
}

static void draw_vmas(const struct view *view, struct area area)
{
	const struct portrait *portrait = view->subject->portrait;
	bool several = view_shows_several(view);

	put(area, 0, 0, HEADING, "%s%-16s %9s %7s %6s %6s %6s  name", several ? "    PID " : "",
	    "VMA, worst first", "mapped", "chunks", "mean", "2M", "64K");
	if (!portrait->vmas)
		put(area, 0, 1, FAINT,
		    "There are no VMAs to show: the mapping is synthetic, or the target is gone.");
	for (int y = 1;
	     portrait->vmas && y < area.height && view->scroll + y <= (int)portrait->nr_vmas; y++) {
		const struct vma_row *vma = &portrait->vmas[view->scroll + y - 1];
		double pages = (double)vma->shape.pages, chunks = (double)vma->shape.chunks;
		const char *name = *vma->name ? vma->name : "[anon]";
		int x = several ? put(area, 0, y, PLAIN, "%7d ", vma->pid) : 0;

		x = put(area, x, y, PLAIN, "%12llx %s %9s %7s %6s %6s %6s  ",
			vma->range.start << KTLB_PAGE_SHIFT, ktlb_perms_name(vma->perms),
			word_pages(vma->shape.pages).s, word_brief(chunks).s,
			word_brief(pages / chunks).s,
			word_percent((double)vma->shape.huge_pages / pages).s,
			word_percent((double)vma->shape.block_pages / pages).s);
		put(area, x, y, FAINT, "%s",
		    x + (int)strlen(name) > area.width ? basename(name) : name);
	}
}

const struct pane pane_vmas = { "VMAs", draw_vmas, nr_vmas, .needs_portrait = true };
