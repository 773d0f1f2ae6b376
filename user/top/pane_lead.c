// SPDX-License-Identifier: GPL-2.0
/* The first rows of the overview. */
#include <math.h>

#include "top/verdict.h"
#include "top/view.h"

/* Three digits of @value, and as many places of @error. */
static struct word estimate(const struct view *view, double value, double error)
{
	int places = value >= 10 ? 1 : value >= 1 ? 2 : 3;

	return word_of("%s%.*f%s", view->frame->stream.sampled ? "~" : "", places, value,
		       isnan(error) ? "" : word_of(" %s%.*f", plus_minus(), places, error).s);
}

void draw_lead(const struct view *view, struct area area)
{
	static const enum style styles[] = {
		[VERDICT_UNKNOWN] = FAINT,
		[VERDICT_NO] = GOOD,
		[VERDICT_LITTLE] = STRONG,
		[VERDICT_YES] = WARNING,
	};
	const struct ktlb_figures *figures = view_figures(view);
	struct verdict verdict = verdict_of(&view->frame->stream, figures);
	const struct ktlb_scheme_figures *now = verdict.scheme;
	int x;

	if (now) {
		x = put(area, 0, 0, STRONG, "%s", estimate(view, now->mpki, now->mpki_error).s);
		x = put(area, x, 0, PLAIN, " misses per 1,000 instructions, ");
		x = put(area, x, 0, STRONG, "%s", estimate(view, now->cpi, now->cpi_error).s);
		put(area, x, 0, PLAIN, "%s cycles an instruction",
		    area.width < 100 ? "" : " translation");
	}
	x = put(area, 0, !!now, styles[verdict.level], "%s", verdict.text);
	if (view->subject->recent.nr_schemes)
		put(area, x + 1, !!now, FAINT, "%s",
		    figures == &view->subject->recent ?
			    word_of("(last %d s; s: all)", RECENT_SECONDS).s :
			    "(all; s: recent)");
}
