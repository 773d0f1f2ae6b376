/* SPDX-License-Identifier: GPL-2.0 */
/* The pages of the copy, which the pauser fills from the target as they are first touched. */
#ifndef KTLB_COPY_PAGES_H
#define KTLB_COPY_PAGES_H

#include "copy/engine/runtime.h"

struct page {
	u64 number;
	u32 flags;   /* KTLB_PERM_* and PAGE_STABLE */
	u32 segment; /* in which it was last read from the target */
	u32 next;    /* in its hash chain */
	bool written;
	bool has_code; /* that has been translated and is not stable */
};

/* Forgets all pages. */
void pages_begin_burst(void);
/* Has every page that the target could have written read again when it is next touched. */
void pages_begin_segment(void);
/* Its flags are 0 if the target has no such page. Ends the segment if time or room is up. */
struct page *pages_get(u64 number);
/* Reads up to MAX_WANTED pages in one go, ahead of their use. */
void pages_fetch(const u64 *numbers, size_t nr);
u8 *page_data(const struct page *page);

/* The pages written in this burst, in the order of their first writes. */
void page_note_write(struct page *page);
size_t pages_written(const u64 **numbers);

#endif
