// SPDX-License-Identifier: GPL-2.0
#include "tracer/capture.h"
#include "mapping/process.h"

/* Full captures find what the kernel moves unasked, in at most one part in FULL_DUTY of the time.
 */
#define FULL_MS 200
#define FULL_DUTY 30

int capture_init(struct capture *capture)
{
	return page_index_init(&capture->index, &capture->changes.shadow.store,
			       (struct ktlb_synth){ 0 });
}

static int replace(struct capture *capture, struct ktlb_range range, struct ktlb_extents list)
{
	const struct ktlb_dirty *differing = &capture->changes.differing;
	int err = changes_replace(&capture->changes, range, list);

	for (size_t i = 0; i < differing->nr; i++)
		page_index_forget(&capture->index, differing->at[i]);
	return err;
}

/* Takes what was read in @range, less Valgrind's own pages. */
static int replace_owned(struct capture *capture, struct ktlb_range range)
{
	capture->kept.nr = 0;
	for (const struct ktlb_range *own = capture->owned;
	     own < capture->owned + capture->nr_owned; own++) {
		struct ktlb_range part = { ktlb_max(own->start, range.start),
					   ktlb_min(own->end, range.end) };

		if (part.start < part.end &&
		    ktlb_mapping_slice(&capture->read, part, &capture->kept))
			return -ENOMEM;
	}
	return replace(capture, range, ktlb_extents_of(&capture->kept));
}

/* Pages that come back on the same frames must still leave the TLB in between. */
static int remove_range(struct capture *capture, struct ktlb_range range)
{
	struct ktlb_range wide = { ktlb_floor(range.start, KTLB_LEAF_2M),
				   ktlb_ceil(range.end, KTLB_LEAF_2M) };

	capture->kept.nr = 0;
	if (mapping_from_store(&capture->changes.shadow.store, wide, &capture->read) ||
	    ktlb_mapping_slice(&capture->read, (struct ktlb_range){ wide.start, range.start },
			       &capture->kept) ||
	    ktlb_mapping_slice(&capture->read, (struct ktlb_range){ range.end, wide.end },
			       &capture->kept))
		return -ENOMEM;
	return replace(capture, wide, ktlb_extents_of(&capture->kept));
}

static void find_unknown(struct capture *capture, const struct epoch *epoch,
			 struct ktlb_dirty *todo)
{
	u64 added = KTLB_VPN_END;

	for (size_t i = 0; i < epoch->nr; i++) {
		u64 vpn = epoch->pages[i];

		if (region_maps(page_index_region(&capture->index, vpn), vpn) ||
		    vpn >> KTLB_LEAF_2M == added)
			continue;
		added = vpn >> KTLB_LEAF_2M;
		ktlb_dirty_add(todo, vpn, vpn + 1);
	}
}

int capture_epoch(struct capture *capture, struct ktlb_process *process, const struct epoch *epoch,
		  struct ktlb_error *error)
{
	struct ktlb_range changed = epoch->flags & EPOCH_FRESH ? KTLB_WHOLE_SPACE : epoch->changed;
	u64 now = ktlb_now_ms();
	bool full = epoch->flags & (EPOCH_FRESH | EPOCH_LAST) || now >= capture->full_due_ms;
	struct ktlb_dirty todo = { 0 };
	int err = 0;

	if (epoch->nr_ranges) {
		capture->nr_owned = ktlb_min(epoch->nr_ranges, EPOCH_RANGES);
		memcpy(capture->owned, epoch->ranges, capture->nr_owned * sizeof(*epoch->ranges));
	}
	if (changed.start < changed.end && changed.end <= KTLB_VPN_END) {
		if (!(epoch->flags & (EPOCH_FRESH | EPOCH_REMOVED)))
			ktlb_dirty_add(&todo, changed.start, changed.end);
		else if (remove_range(capture, changed))
			return ktlb_no_memory(error);
	}
	if (full)
		ktlb_dirty_add(&todo, 0, KTLB_VPN_END);
	else
		find_unknown(capture, epoch, &todo);

	if (todo.nr)
		err = process_read_ranges(process, todo.at, todo.nr, &capture->read, error);
	for (size_t i = 0; i < todo.nr && !err; i++)
		err = replace_owned(capture, todo.at[i]) ? ktlb_no_memory(error) : 0;
	if (full)
		capture->full_due_ms = now + ktlb_max(FULL_MS, (ktlb_now_ms() - now) * FULL_DUTY);
	return err;
}

void capture_destroy(struct capture *capture)
{
	page_index_destroy(&capture->index);
	changes_destroy(&capture->changes);
	ktlb_mapping_free(&capture->read);
	ktlb_mapping_free(&capture->kept);
}
