// SPDX-License-Identifier: GPL-2.0
#include "trace/sanity.h"

/* Fewer accesses may be an example that someone typed. */
#define MANY_ACCESSES 1000
#define SEVERAL_ACCESSES 16
/* Of each block, for speed. */
#define EXAMINED 64

/* Linux maps nothing in the first 64 KiB. */
static bool is_low(u64 page)
{
	return page < 16;
}

/* Beyond 48 bits, and not in the kernel's half. Linux goes there only when asked to. */
static bool is_wild(u64 page)
{
	return page >> (48 - KTLB_PAGE_SHIFT) && page >> (56 - KTLB_PAGE_SHIFT) != 0xff;
}

void sanity_add(struct sanity *sanity, const uint64_t *pages, size_t nr)
{
	sanity->accesses += nr;
	for (size_t i = 0; i < nr && sanity->nr_pages <= SANITY_FEW_PAGES; i++) {
		unsigned int seen = 0;

		sanity->pages[sanity->nr_pages] = pages[i];
		while (sanity->pages[seen] != pages[i])
			seen++;
		sanity->nr_pages += seen == sanity->nr_pages;
	}
	for (size_t i = 0; i < nr; i += (nr / EXAMINED) | 1) {
		sanity->examined++;
		sanity->low += is_low(pages[i]);
		sanity->wild += is_wild(pages[i]);
	}
}

static const char *fault_of(const struct sanity *sanity)
{
	bool many = sanity->accesses >= MANY_ACCESSES;

	if (sanity->accesses < SEVERAL_ACCESSES)
		return NULL;
	if (sanity->nr_pages == 1 && (many || !sanity->pages[0]))
		return "all fall in one page";
	if (sanity->nr_pages <= SANITY_FEW_PAGES && many)
		return "all fall in two pages";
	if (sanity->low * 2 > sanity->examined && many)
		return "are mostly below 64 KiB, as sizes or page numbers would be";
	if (sanity->wild * 2 > sanity->examined)
		return "are mostly beyond 48 bits, as data or decimal read as hexadecimal would be";
	return NULL;
}

void sanity_report(const struct sanity *sanity, struct ktlb_stream_info *info)
{
	const char *fault = fault_of(sanity);

	if (fault)
		stream_notice(
			info,
			"the %llu accesses %s, which is unlikely to be right: check that they are data addresses, and see --columns and --radix",
			sanity->accesses, fault);
}
