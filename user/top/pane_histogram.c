// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "common/buckets.h"
#include "top/view.h"

#define BAR_AT 38

static u64 value_of(const struct view *view, const struct bucket *row)
{
	return view->by_chunks ? row->chunks : row->pages;
}

/* Where not all rows fit, the smallest go. */
static void drop_rows(const struct view *view, struct buckets *buckets, size_t room)
{
	while (buckets->nr > room) {
		size_t least = 0;

		for (size_t i = 1; i < buckets->nr; i++) {
			if (value_of(view, &buckets->at[i]) < value_of(view, &buckets->at[least]))
				least = i;
		}
		memmove(buckets->at + least, buckets->at + least + 1,
			(--buckets->nr - least) * sizeof(*buckets->at));
	}
}

static void draw_histogram(const struct view *view, struct area area)
{
	const struct profile *profile = &view->subject->portrait->profile;
	struct buckets buckets = buckets_of_bins(profile->bins, profile->nr_bins, area.height - 1);
	double most = 1, total = (double)(view->by_chunks ? buckets.chunks : buckets.pages);

	put(area, 0, 0, HEADING, "%10s %5s %6s %6s %6s by %s, log scale; * is in K", "chunk size",
	    "k ", "chunks", "pages", "share", view->by_chunks ? "chunks" : "pages");
	drop_rows(view, &buckets, area.height - 1);
	for (size_t i = 0; i < buckets.nr; i++)
		most = fmax(most, (double)value_of(view, &buckets.at[i]));
	for (int y = 1; y <= (int)buckets.nr; y++) {
		const struct bucket *row = &buckets.at[y - 1];
		double value = (double)value_of(view, row);
		bool chosen = view->k_mask >> row->k & 1;

		put(area, 0, y, chosen ? GOOD : PLAIN, "%10s %4s%c %6s %6s %6s", bucket_name(row).s,
		    row->k ? word_of("%u", row->k).s : "-", chosen ? '*' : ' ',
		    word_brief((double)row->chunks).s, word_brief((double)row->pages).s,
		    word_percent(value / total).s);
		put_bar(area, BAR_AT, y, log1p(value) / log1p(most) * (area.width - BAR_AT),
			chosen ? GOOD : BAR);
	}
}

const struct pane pane_histogram = { "Sizes", draw_histogram, .needs_portrait = true };
