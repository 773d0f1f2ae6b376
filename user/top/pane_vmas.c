// SPDX-License-Identifier: GPL-2.0
#include "top/view.h"

static size_t nr_vmas(const struct view *view)
{
	return view->subject->portrait ? view->subject->portrait->nr_vmas : 0;
}

static void draw_vma(const struct view *view, struct area area, int y, const struct vma_row *vma)
{
	double pages = (double)vma->shape.pages, chunks = (double)vma->shape.chunks;
	const char *name = *vma->name ? vma->name : "[anon]";
	int x = view_shows_several(view) ? put(area, 0, y, PLAIN, "%7d ", vma->pid) : 0;

	x = put(area, x, y, PLAIN, "%12llx %s %9s %6s %6s %6s %6s %6s  ",
		vma->range.start << ktlb_page_shift(), ktlb_perms_name(vma->perms),
		word_pages(vma->shape.pages).s, word_percent(vma_share(view->subject, vma)).s,
		word_brief(chunks).s, word_brief(pages / chunks).s,
		word_percent((double)vma->shape.huge_pages / pages).s,
		word_percent((double)vma->shape.block_pages / pages).s);
	put(area, x, y, FAINT, "%s", x + (int)strlen(name) > area.width ? basename(name) : name);
}

static void draw_vmas(const struct view *view, struct area area)
{
	const struct portrait *portrait = view->subject->portrait;
	const struct ktlb_paging *paging = ktlb_paging_here();
	size_t row = view->scroll;
	int y = 1;

	put(area, 0, 0, HEADING, "%s%-16s %9s %6s %6s %6s %6s %6s  name",
	    view_shows_several(view) ? "    PID " : "", "VMA, worst first", "mapped", "misses",
	    "chunks", "mean", ktlb_leaf_name_paged(paging->huge_order, paging),
	    ktlb_leaf_name_paged(paging->contiguous_order, paging));
	if (!portrait->vmas) {
		put(area, 0, 1, FAINT,
		    "There are no VMAs to show: the mapping is synthetic, or the target is gone.");
		return;
	}
	/* The last row is kept for the count of the rest, unless it can show the last VMA. */
	for (; row < portrait->nr_vmas && (y + 1 < area.height || row + 1 == portrait->nr_all_vmas);
	     row++, y++)
		draw_vma(view, area, y, &subject_vmas(view->subject)[row]);
	if (row < portrait->nr_all_vmas)
		put(area, 0, y, FAINT, "and %s more", word_count(portrait->nr_all_vmas - row).s);
}

const struct pane pane_vmas = { "VMAs", draw_vmas, nr_vmas, .needs_portrait = true };
