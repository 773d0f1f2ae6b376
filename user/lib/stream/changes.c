// SPDX-License-Identifier: GPL-2.0
#include "stream/changes.h"

static void observe(void *context, struct ktlb_extents old, struct ktlb_extents new)
{
	for (struct ktlb_diff diff = { 0 }; ktlb_diff_next(old, new, &diff);)
		ktlb_dirty_add(context, diff.start, diff.end);
}

int changes_replace(struct changes *changes, struct ktlb_range range, struct ktlb_extents list)
{
	const struct ktlb_store *store = &changes->shadow.store;
	struct ktlb_mapping *extents = &changes->extents;

	if (changes->taken == changes->nr)
		changes->taken = changes->nr = extents->nr = 0;
	changes->differing.nr = 0;
	changes->shadow.observer = observe;
	changes->shadow.context = &changes->differing;
	if (ktlb_shadow_replace(&changes->shadow, range, list))
		return -ENOMEM;

	for (size_t i = 0; i < changes->differing.nr; i++) {
		struct ktlb_range part = changes->differing.at[i];
		size_t nr = ktlb_store_copy(store, part, NULL, SIZE_MAX);

		if (ktlb_reserve(changes->queue, changes->capacity, changes->nr + 1) ||
		    ktlb_reserve(extents->extents, extents->capacity, extents->nr + nr + 1))
			return -ENOMEM;
		changes->queue[changes->nr++] = (struct queued_change){ part, extents->nr, nr };
		extents->nr += ktlb_store_copy(store, part, extents->extents + extents->nr, nr);
	}
	return 0;
}

bool changes_next(struct changes *changes, struct ktlb_stream_event *event)
{
	const struct queued_change *change;

	if (changes->taken == changes->nr)
		return false;
	change = &changes->queue[changes->taken++];
	*event = (struct ktlb_stream_event){
		.type = KTLB_EVENT_MAPPING,
		.nr = change->nr,
		.range = change->range,
		.extents = changes->extents.extents + change->first,
	};
	return true;
}

void changes_destroy(struct changes *changes)
{
	ktlb_shadow_clear(&changes->shadow);
	ktlb_mapping_free(&changes->extents);
	free(changes->queue);
}
