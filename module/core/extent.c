// SPDX-License-Identifier: GPL-2.0
#include "extent.h"

size_t ktlb_extents_search(struct ktlb_extents list, u64 vpn)
{
	size_t low = 0, high = list.nr;

	while (low < high) {
		size_t mid = low + (high - low) / 2;

		if (ktlb_extent_end(&list.at[mid]) <= vpn)
			low = mid + 1;
		else
			high = mid;
	}
	return low;
}

/* The extent that holds @vpn, if any. Lowers *@until to where that answer changes. */
static const struct ktlb_extent *extent_at(struct ktlb_extents list, size_t *index, u64 vpn,
					   u64 *until)
{
	const struct ktlb_extent *e;

	while (*index < list.nr && ktlb_extent_end(&list.at[*index]) <= vpn)
		++*index;
	if (*index == list.nr)
		return NULL;
	e = &list.at[*index];
	*until = ktlb_min(*until, e->vpn > vpn ? e->vpn : ktlb_extent_end(e));
	return e->vpn > vpn ? NULL : e;
}

static bool same_translation(const struct ktlb_extent *a, const struct ktlb_extent *b)
{
	if (!a || !b)
		return a == b;
	return a->pfn - a->vpn == b->pfn - b->vpn && a->perms == b->perms && a->leaf == b->leaf;
}

bool ktlb_diff_next(struct ktlb_extents old, struct ktlb_extents new, struct ktlb_diff *diff)
{
	bool found = false;
	u64 vpn, until;

	for (vpn = diff->end; vpn < KTLB_VPN_END; vpn = until) {
		const struct ktlb_extent *a, *b;

		until = KTLB_VPN_END;
		a = extent_at(old, &diff->old_index, vpn, &until);
		b = extent_at(new, &diff->new_index, vpn, &until);
		if (found && (same_translation(a, b) || diff->was_mapped != !!a))
			break;
		if (!found && !same_translation(a, b)) {
			found = true;
			diff->start = vpn;
			diff->was_mapped = a;
		}
	}
	diff->end = vpn;
	return found;
}
