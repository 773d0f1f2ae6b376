// SPDX-License-Identifier: GPL-2.0
#include "copy/engine/progress.h"
#include "copy/engine/pages.h"

#define MAX_READ_AHEAD 16
/* A burst that touches many pages may run few blocks, so fetches make marks too. */
#define FETCHES_A_MARK 32

/* pages[i] lives in frame i. Index 0 stands for none. */
static struct page pages[NR_FRAMES];
static u32 buckets[NR_FRAMES];
static size_t nr_pages, fetches;
static u32 segment;
static u64 written[NR_FRAMES];
static size_t nr_written;

void pages_begin_burst(void)
{
	memset(buckets, 0, sizeof(buckets));
	nr_pages = nr_written = 0;
}

void pages_begin_segment(void)
{
	segment++;
}

static u32 *bucket_of(u64 number)
{
	return &buckets[(number * 0x9e3779b97f4a7c15ULL >> 32) % NR_FRAMES];
}

static struct page *find(u64 number)
{
	u32 i = *bucket_of(number);

	while (i && pages[i].number != number)
		i = pages[i].next;
	return i ? &pages[i] : NULL;
}

static struct page *find_or_add(u64 number)
{
	struct page *page = find(number);

	if (page)
		return page;
	if (nr_pages + 1 == NR_FRAMES)
		end_segment(END_ENOUGH);
	pages[++nr_pages] = (struct page){ number, .next = *bucket_of(number) };
	*bucket_of(number) = nr_pages;
	return &pages[nr_pages];
}

static bool is_current(const struct page *page)
{
	return page && (page->segment == segment || page->flags == KTLB_PERM_R ||
			(page->flags & PAGE_STABLE));
}

void pages_fetch(const u64 *numbers, size_t nr)
{
	size_t nr_wanted = 0;

	for (size_t i = 0; i < nr; i++) {
		struct page *page = find_or_add(numbers[i]);

		if (!is_current(page))
			channel->wanted[nr_wanted++] =
				(struct wanted_page){ numbers[i], page - pages };
	}
	channel->nr_wanted = nr_wanted;
	channel_ask(channel, MESSAGE_PAGES);
	for (const struct wanted_page *got = channel->wanted; got < channel->wanted + nr_wanted;
	     got++) {
		if (got->flags & PAGE_TOO_LATE)
			continue;
		pages[got->frame].flags = got->flags;
		pages[got->frame].segment = segment;
	}
}

struct page *pages_get(u64 number)
{
	struct page *page = find(number);
	u64 numbers[MAX_READ_AHEAD];
	size_t behind = 0, nr;

	if (is_current(page))
		return page;
	/* The longer the run of pages that leads up to this one, the more are read beyond it. */
	while (behind < 2 * MAX_READ_AHEAD && is_current(find(number - behind - 1)))
		behind++;
	nr = behind < 8 ? 1 : behind / 2;
	for (size_t i = 0; i < nr; i++)
		numbers[i] = number + i;
	if (++fetches % FETCHES_A_MARK == 0)
		progress_mark();
	if (nr_pages >= channel->orders.max_pages)
		end_segment(END_ENOUGH);
	pages_fetch(numbers, nr);
	page = find(number);
	if (!is_current(page))
		end_segment(END_ENOUGH);
	return page;
}

u8 *page_data(const struct page *page)
{
	return channel->frames[page - pages];
}

void page_note_write(struct page *page)
{
	if (!page->written)
		written[nr_written++] = page->number;
	page->written = true;
}

size_t pages_written(const u64 **numbers)
{
	*numbers = written;
	return nr_written;
}
