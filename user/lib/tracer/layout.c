// SPDX-License-Identifier: GPL-2.0
#include "tracer/layout.h"

#define INTERVAL_MS 1000
/* Memory that comes and goes within one interval is still seen, this many times. */
#define MAX_EARLY_READS 3
#define LARGE_FREE_PAGES ((2U << 20) >> ktlb_page_shift())

static bool is_due(struct layout *layout, const struct capture *capture, const struct batch *batch)
{
	u64 now = ktlb_now_ms();

	if (!capture->was_full)
		return false;
	if (now >= layout->due_ms) {
		layout->due_ms = now + INTERVAL_MS;
		layout->early_reads = 0;
		return true;
	}
	return batch->epoch.head.ending || batch->unfinished ||
	       (batch->epoch.head.freeing >= LARGE_FREE_PAGES &&
		layout->early_reads++ < MAX_EARLY_READS);
}

static bool holds(struct ktlb_range range, u64 vpn)
{
	return range.start <= vpn && vpn < range.end;
}

/* Adds the part of @vma in @own. To the kernel, the heap and stack are plain memory. */
static int add_part(struct layout *layout, struct ktlb_vma vma, struct ktlb_range own,
		    const struct ring *ring)
{
	struct ktlb_range part = { ktlb_max(vma.range.start, own.start),
				   ktlb_min(vma.range.end, own.end) };

	if (part.start >= part.end)
		return 0;
	if (ktlb_reserve(layout->vmas, layout->capacity, layout->nr + 1))
		return -ENOMEM;
	if (vma.inode)
		vma.offset += (part.start - vma.range.start) << ktlb_page_shift();
	else if (holds(part, ring->stack_page))
		vma.name = "[stack]";
	else if (holds(part, ring->heap_page))
		vma.name = "[heap]";
	vma.range = part;
	layout->vmas[layout->nr++] = vma;
	return 0;
}

static u64 digest_of(const struct layout *layout)
{
	u64 digest = 0;

	for (const struct ktlb_vma *vma = layout->vmas; vma < layout->vmas + layout->nr; vma++) {
		u64 fields[] = { vma->range.start, vma->range.end, vma->perms, vma->offset,
				 vma->inode };

		for (size_t i = 0; i < ARRAY_SIZE(fields); i++)
			digest = (digest ^ digest >> 29 ^ fields[i]) * 0x9e3779b97f4a7c15ULL;
	}
	return digest;
}

int layout_update(struct layout *layout, struct ktlb_process *process,
		  const struct capture *capture, const struct batch *batch, const struct ring *ring)
{
	u64 before = layout->digest;
	struct ktlb_error error;
	size_t first = 0;

	if (!is_due(layout, capture, batch))
		return 0;
	/* A process that has just died keeps the VMAs that it had. */
	if (ktlb_process_vmas(process, &layout->read, &error))
		return error.code == ENOMEM ? -ENOMEM : 0;
	layout->nr = 0;
	for (size_t i = 0; i < layout->read.nr; i++) {
		const struct ktlb_vma *vma = &layout->read.at[i];

		while (first < capture->nr_owned && capture->owned[first].end <= vma->range.start)
			first++;
		for (size_t n = first;
		     n < capture->nr_owned && capture->owned[n].start < vma->range.end; n++) {
			if (add_part(layout, *vma, capture->owned[n], ring))
				return -ENOMEM;
		}
	}
	layout->digest = digest_of(layout);
	return layout->digest != before;
}

void layout_destroy(struct layout *layout)
{
	ktlb_vmas_free(&layout->read);
	free(layout->vmas);
	*layout = (struct layout){ 0 };
}
