// SPDX-License-Identifier: GPL-2.0
#include "mapping/mapping.h"
#include "mapping/nested.h"
#include "mapping/page.h"

/*
 * Pages are contiguous only if they are so in both mappings. Two guest frames that lie apart can
 * have host frames that happen to touch, but then in different host chunks. So the frames of each
 * host chunk get a mark of 12 bits, from a hash of its offset, which keeps such pages apart.
 */
static u64 marked_frame(const struct ktlb_extent *host)
{
	u64 mark = (host->pfn - host->vpn) * 0x9e3779b97f4a7c15ULL >> FRAME_BITS;

	return host->pfn ^ mark << FRAME_BITS;
}

static int compose_one(struct host *host, const struct ktlb_extent *guest,
		       struct ktlb_mapping *composed)
{
	struct ktlb_range frames = { guest->pfn + host->first_page,
				     guest->pfn + host->first_page + guest->pages };
	struct ktlb_extents list;

	if (host->synth.synth.kind) {
		host->mapping.nr = 0;
		if (synth_read_chunks(&host->synth, frames, &host->mapping))
			return -ENOMEM;
	}
	list = mapping_window(&host->mapping, frames);
	for (size_t i = 0; i < list.nr; i++) {
		struct ktlb_extent part = list.at[i];
		u8 huge_in = (extent_is_huge(guest) ? HUGE_IN_GUEST : 0) |
			     (extent_is_huge(&part) ? HUGE_IN_HOST : 0);
		bool huge = huge_in == (HUGE_IN_GUEST | HUGE_IN_HOST) &&
			    host->first_page % HUGE_PAGES == 0;

		ktlb_extent_clip(&part, frames.start, frames.end);
		part = (struct ktlb_extent){ guest->vpn + (part.vpn - frames.start),
					     marked_frame(&part), part.pages, guest->perms,
					     huge ? ktlb_min(guest->leaf, part.leaf) : huge_in };
		if (ktlb_mapping_append(composed, &part))
			return -ENOMEM;
	}
	return 0;
}

int host_compose(struct host *host, struct ktlb_extents guest, struct ktlb_mapping *composed)
{
	composed->nr = 0;
	for (size_t i = 0; i < guest.nr; i++) {
		if (compose_one(host, &guest.at[i], composed))
			return -ENOMEM;
	}
	return 0;
}

void host_free(struct host *host)
{
	if (!host)
		return;
	ktlb_mapping_free(&host->mapping);
	synth_reader_destroy(&host->synth);
	free(host);
}
