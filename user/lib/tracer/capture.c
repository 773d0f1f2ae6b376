// SPDX-License-Identifier: GPL-2.0
#include "tracer/capture.h"
#include "mapping/process.h"

/* Full captures find what the kernel moves unasked. They take 1 / FULL_DUTY of the time at most. */
#define FULL_MS 200
#define FULL_DUTY 30
/* A free of this part of the mapping is a large one. */
#define LARGE_FREE_PART 16
/* Before a smaller free, the process must have grown by this part to be captured in full. */
#define GROWTH_PART 128
/* Most of a batch is the same few pages, and a table of this size passes over their repeats. */
#define SEEN_PAGES 1024

int capture_init(struct capture *capture)
{
	int err = page_index_init(&capture->index, &capture->changes.shadow.store,
				  (struct ktlb_synth){ 0 });

	page_index_set_paging(&capture->index, ktlb_paging_here());
	return err;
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
	for (size_t i = 0; i < capture->kept.nr && !capture->had_huge_page; i++)
		capture->had_huge_page = capture->kept.extents[i].leaf &&
					 capture->kept.extents[i].perms & KTLB_PERM_W;
	return replace(capture, range, ktlb_extents_of(&capture->kept));
}

/* Pages that come back on the same frames must still leave the TLB in between. */
static int remove_range(struct capture *capture, struct ktlb_range range)
{
	struct ktlb_range wide = { ktlb_floor(range.start, KTLB_REGION_ORDER),
				   ktlb_ceil(range.end, KTLB_REGION_ORDER) };

	capture->kept.nr = 0;
	if (mapping_from_store(&capture->changes.shadow.store, wide, &capture->read) ||
	    ktlb_mapping_slice(&capture->read, (struct ktlb_range){ wide.start, range.start },
			       &capture->kept) ||
	    ktlb_mapping_slice(&capture->read, (struct ktlb_range){ range.end, wide.end },
			       &capture->kept))
		return -ENOMEM;
	return replace(capture, wide, ktlb_extents_of(&capture->kept));
}

static void find_unknown(struct capture *capture, const struct batch *batch,
			 struct ktlb_dirty *todo)
{
	const __u64 *pages = batch->epoch.pages, *end = pages + batch->nr_pages;
	u64 added = KTLB_VPN_END, seen[SEEN_PAGES];

	memset(seen, 0xff, sizeof(seen));
	for (; pages < end; pages++) {
		u64 vpn = *pages;

		if (__builtin_expect(seen[vpn % SEEN_PAGES] == vpn, 1))
			continue;
		seen[vpn % SEEN_PAGES] = vpn;
		if (region_maps(page_index_region(&capture->index, vpn), vpn) ||
		    vpn >> KTLB_REGION_ORDER == added)
			continue;
		added = vpn >> KTLB_REGION_ORDER;
		ktlb_dirty_add(todo, vpn, vpn + 1);
	}
}

/*
 * A write fault gives a known page a new frame, if it shared the old one after a fork or had the
 * zero page. Nothing says which page it was, so all regions that the batch touched are read
 * again, unless they are too many for the number of faults. Those wait for a full capture.
 */
static void find_copied(const struct capture *capture, const struct batch *batch, u64 faults,
			struct ktlb_dirty *todo)
{
	u64 budget = capture->shares_frames ? 64 + 8 * faults : faults / 16, seen[256] = { 0 };
	struct ktlb_dirty touched = *todo;
	u64 regions = 0;

	for (size_t i = 0; i < batch->nr_pages; i++) {
		u64 vpn = batch->epoch.pages[i], tag = (vpn >> KTLB_REGION_ORDER) + 1;

		if (seen[tag % ARRAY_SIZE(seen)] == tag)
			continue;
		seen[tag % ARRAY_SIZE(seen)] = tag;
		ktlb_dirty_add(&touched, vpn, vpn + 1);
	}
	for (size_t i = 0; i < touched.nr; i++)
		regions += (touched.at[i].end - touched.at[i].start) >> KTLB_REGION_ORDER;
	if (regions <= budget)
		*todo = touched;
}

static u64 resident_pages(const struct ktlb_process *process)
{
	char *text = ktlb_read_file(process->thread_dir, "statm");
	const char *second = text ? strchr(text, ' ') : NULL;
	u64 pages = second ? strtoull(second, NULL, 10) : 0;

	free(text);
	return pages;
}

/*
 * Whether the program may be about to leave its peak. The mapping must be whole then, with the
 * pages that only the kernel has touched, as in read() or MAP_POPULATE.
 */
static bool leaves_peak(struct capture *capture, const struct ktlb_process *process, u64 freeing)
{
	u64 resident = resident_pages(process), before = capture->resident_pages;
	bool large = freeing >= capture->changes.shadow.hist.pages / LARGE_FREE_PART;

	/* The size of the free tells of hugetlb pages, which do not count as resident. */
	if (large ? resident <= before && freeing <= capture->largest_free :
		    resident <= before + before / GROWTH_PART)
		return false;
	capture->resident_pages = ktlb_max(before, resident);
	capture->largest_free = ktlb_max(capture->largest_free, freeing);
	return true;
}

static int read_parts(struct capture *capture, struct ktlb_process *process,
		      const struct ktlb_dirty *todo, struct ktlb_error *error)
{
	int err = 0;

	if (todo->nr)
		err = process_read_ranges(process, todo->at, todo->nr, &capture->read, error);
	for (size_t i = 0; i < todo->nr && !err; i++)
		err = replace_owned(capture, todo->at[i]) ? ktlb_no_memory(error) : 0;
	return err;
}

static int read_all(struct capture *capture, struct ktlb_process *process, struct ktlb_error *error)
{
	struct ktlb_dirty todo = { 0 };
	u64 start = ktlb_now_ms();
	int err;

	for (size_t i = 0; i < capture->nr_owned; i++)
		ktlb_dirty_add(&todo, capture->owned[i].start, capture->owned[i].end);
	err = process_read_ranges(process, todo.at, todo.nr, &capture->read, error);
	if (!err && replace_owned(capture, KTLB_WHOLE_SPACE))
		err = ktlb_no_memory(error);
	capture->full_due_ms = start + ktlb_max(FULL_MS, (ktlb_now_ms() - start) * FULL_DUTY);
	return err;
}

static int take_ranges(struct capture *capture, const struct epoch *epoch)
{
	if (!epoch->head.nr_ranges)
		return 0;
	if (ktlb_reserve(capture->owned, capture->owned_capacity, epoch->head.nr_ranges))
		return -ENOMEM;
	capture->nr_owned = epoch->head.nr_ranges;
	memcpy(capture->owned, epoch->ranges, capture->nr_owned * sizeof(*epoch->ranges));
	return 0;
}

int capture_batch(struct capture *capture, struct ktlb_process *process, const struct batch *batch,
		  struct ktlb_error *error)
{
	const struct epoch_head *head = &batch->epoch.head;
	u64 faults = head->faults - ktlb_min(capture->faults, head->faults);
	struct ktlb_dirty todo = { 0 };
	int err;

	capture->faults += faults;
	capture->shares_frames |= head->forks > 0;
	capture->was_full = false;
	if (take_ranges(capture, &batch->epoch))
		return ktlb_no_memory(error);
	if (!capture->full_due_ms && !batch->instructions && !batch->nr_pages)
		return 0; /* all that has run so far was skipped */
	if (head->removed && head->changed.start < head->changed.end &&
	    remove_range(capture, head->changed))
		return ktlb_no_memory(error);

	capture->was_full = (head->freeing && leaves_peak(capture, process, head->freeing)) ||
			    head->ending || batch->unfinished ||
			    ktlb_now_ms() >= capture->full_due_ms;
	if (capture->was_full) {
		err = read_all(capture, process, error);
	} else {
		/* A change to pages that are not known yet needs no reading until they are used. */
		if (!head->removed && head->changed.start < head->changed.end &&
		    ktlb_store_copy(&capture->changes.shadow.store, head->changed, NULL, 1))
			ktlb_dirty_add(&todo, head->changed.start, head->changed.end);
		find_unknown(capture, batch, &todo);
		if (faults >= (capture->shares_frames ? 1 : 16))
			find_copied(capture, batch, faults, &todo);
		err = read_parts(capture, process, &todo, error);
	}
	if (err != -ESRCH)
		return err;
	todo.nr = 0;
	find_unknown(capture, batch, &todo);
	return todo.nr ? err : 0;
}

void capture_destroy(struct capture *capture)
{
	page_index_destroy(&capture->index);
	changes_destroy(&capture->changes);
	ktlb_mapping_free(&capture->read);
	ktlb_mapping_free(&capture->kept);
	free(capture->owned);
	*capture = (struct capture){ 0 };
}
