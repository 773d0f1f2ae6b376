// SPDX-License-Identifier: GPL-2.0
#include "replay/space.h"

/* A synthetic mapping has no end, so K and the entries needed come from its first pages. */
#define SYNTH_SAMPLE_PAGES (1ULL << 21)
/* Feed a big mapping in pieces, to keep the shadow's scratch memory small. */
#define MAPPING_PIECE 65536

static void widen_to(struct ktlb_range *span, struct ktlb_extents list)
{
	if (!list.nr)
		return;
	span->start = ktlb_min(span->start, list.at[0].vpn);
	span->end = ktlb_max(span->end, ktlb_extent_end(&list.at[list.nr - 1]));
}

static int log_differences(struct space *space, struct ktlb_extents old, struct ktlb_extents new)
{
	for (struct ktlb_diff diff = { 0 }; ktlb_diff_next(old, new, &diff);) {
		space->version++;
		if (LIST_EMPTY(&space->cores))
			break;
		if (ktlb_reserve(space->log, space->log_capacity, space->nr_logged + 1))
			return -ENOMEM;
		space->log[space->nr_logged++] =
			(struct changed_pages){ { diff.start, diff.end }, diff.was_mapped };
	}
	return 0;
}

/* The shadow calls this with the whole chunks around each change, before and after. */
static void observe(void *context, struct ktlb_extents old, struct ktlb_extents new)
{
	struct ktlb_range span = { KTLB_VPN_END, 0 };
	struct space *space = context;

	widen_to(&span, old);
	widen_to(&span, new);
	census_add(&space->census, old, -1);
	census_add(&space->census, new, 1);
	page_index_forget(&space->index, span);
	space->index.had_huge |= census_huge_pages(&space->census) > 0;
	space->failed |= log_differences(space, old, new) ||
			 (space->peak && peak_note_change(space->peak, span, old));
	if (space->nr_logged)
		ktlb_dirty_add(&space->near, span.start, span.end);
}

static int replace(struct space *space, struct ktlb_range range, struct ktlb_extents list)
{
	/* While no TLB holds an entry, none can tell that the mapping came in pieces. */
	while (list.nr > MAPPING_PIECE && LIST_EMPTY(&space->cores)) {
		struct ktlb_range piece = { range.start, list.at[MAPPING_PIECE].vpn };

		if (ktlb_shadow_replace(&space->shadow, piece,
					(struct ktlb_extents){ list.at, MAPPING_PIECE }))
			return -ENOMEM;
		range.start = piece.end;
		list = (struct ktlb_extents){ list.at + MAPPING_PIECE, list.nr - MAPPING_PIECE };
	}
	return ktlb_shadow_replace(&space->shadow, range, list) || space->failed ? -ENOMEM : 0;
}

int space_replace(struct space *space, struct ktlb_range range, struct ktlb_extents list)
{
	struct ktlb_mapping composed = { 0 };
	int err;

	if (!space->index.host)
		return replace(space, range, list);
	err = host_compose(space->index.host, list, &composed);
	if (!err)
		err = replace(space, range, ktlb_extents_of(&composed));
	ktlb_mapping_free(&composed);
	return err;
}

void space_clear_log(struct space *space)
{
	space->nr_logged = space->nr_settled = space->near.nr = 0;
}

static int read_synth(struct space *space, struct ktlb_synth synth)
{
	struct ktlb_mapping sample = { 0 };
	int err = ktlb_synth_read_paged(synth, space->paging,
					(struct ktlb_range){ 0, SYNTH_SAMPLE_PAGES }, &sample);

	if (!err)
		err = space_replace(space, KTLB_WHOLE_SPACE, ktlb_extents_of(&sample));
	ktlb_mapping_free(&sample);
	return err;
}

struct space *space_new(const struct ktlb_paging *paging, struct ktlb_synth synth,
			struct host *host)
{
	struct space *space = calloc(1, sizeof(*space));
	int err;

	if (!space)
		return NULL;
	space->paging = paging;
	space->shadow.observer = observe;
	space->shadow.context = space;
	err = page_index_init(&space->index, &space->shadow.store, synth);
	page_index_set_paging(&space->index, paging);
	space->index.host = host;
	space->census.huge_order = paging->huge_order;
	if (!err && !(synth.kind && read_synth(space, synth)))
		return space;
	space_free(space);
	return NULL;
}

void space_free(struct space *space)
{
	if (!space)
		return;
	page_index_destroy(&space->index);
	ktlb_shadow_clear(&space->shadow);
	free(space->log);
	free(space);
}
