// SPDX-License-Identifier: GPL-2.0
#include "replay/peak.h"

void peak_restart(struct peak *peak, u64 pages)
{
	peak->pages = pages;
	peak->passed = peak->forgotten = false;
	peak->nr_steps = peak->replaced.nr = 0;
}

int peak_note_change(struct peak *peak, struct ktlb_range span, struct ktlb_extents old)
{
	struct ktlb_mapping *replaced = &peak->replaced;

	if (peak->forgotten)
		return 0;
	if (ktlb_reserve(peak->steps, peak->capacity, peak->nr_steps + 1) ||
	    ktlb_reserve(replaced->extents, replaced->capacity, replaced->nr + old.nr))
		return -ENOMEM;
	peak->steps[peak->nr_steps++] = (struct undo_step){ span, replaced->nr, old.nr };
	for (size_t i = 0; i < old.nr; i++)
		replaced->extents[replaced->nr++] = old.at[i];
	return 0;
}

int peak_take_mapping(struct peak *peak, const struct ktlb_store *store,
		      struct ktlb_mapping *mapping)
{
	struct ktlb_shadow then = { 0 };
	int err = mapping_from_store(store, KTLB_WHOLE_SPACE, mapping);

	if (!err)
		err = ktlb_shadow_replace(&then, KTLB_WHOLE_SPACE, ktlb_extents_of(mapping));
	for (size_t i = peak->nr_steps; i-- && !err;) {
		const struct undo_step *step = &peak->steps[i];
		struct ktlb_extents old = { step->nr ? peak->replaced.extents + step->first : NULL,
					    step->nr };

		err = ktlb_shadow_replace(&then, step->span, old);
	}
	if (!err)
		err = mapping_from_store(&then.store, KTLB_WHOLE_SPACE, mapping);
	ktlb_shadow_clear(&then);
	if (!err) {
		peak_destroy(peak);
		*peak = (struct peak){ .pages = peak->pages, .passed = true, .forgotten = true };
	}
	return err;
}

void peak_destroy(struct peak *peak)
{
	free(peak->steps);
	ktlb_mapping_free(&peak->replaced);
}
