// SPDX-License-Identifier: GPL-2.0
#include "copy/engine/blocks.h"
#include "copy/engine/progress.h"
#include "copy/engine/mmu.h"
#include "copy/engine/pages.h"

/* Between two checkpoints, runtime.S logs with no test for room. */
#define LOG_MARGIN (TALLY_BLOCKS * MAX_BLOCK_INSTRUCTIONS * 2)

struct tlb_entry front_tlb[FRONT_ENTRIES], back_tlb[BACK_ENTRIES];
bool back_tlb_is_on;

/* Neighbouring pages are not neighbours in the copy, so an access to two of them is made here. */
static struct {
	_Alignas(64) u8 data[MAX_ACCESS_BYTES];
	u8 *homes[2]; /* where a write's two parts belong; NULL for none */
	size_t bytes[2];
} bounce;

static void empty(struct tlb_entry *tlb, size_t nr)
{
	for (size_t i = 0; i < nr; i++)
		tlb[i].read_tag = tlb[i].write_tag = NO_TAG;
}

static void finish_bounce(void)
{
	for (size_t i = 0, at = 0; i < 2; at += bounce.bytes[i++]) {
		if (bounce.homes[i])
			memcpy(bounce.homes[i], bounce.data + at, bounce.bytes[i]);
		bounce.homes[i] = NULL;
	}
	back_tlb_is_on = !channel->orders.log_all;
}

void mmu_begin_segment(void)
{
	bounce.homes[0] = bounce.homes[1] = NULL;
	finish_bounce();
	empty(front_tlb, FRONT_ENTRIES);
	empty(back_tlb, BACK_ENTRIES);
}

void mmu_check_room(void)
{
	if (log_cursor >= channel->log + MAX_LOGGED - LOG_MARGIN)
		end_segment(END_ENOUGH);
}

/* Returns where @address is in the copy, or NULL if the access is not allowed. */
static u8 *translate(u64 address, bool write)
{
	u64 number = address / PAGE_BYTES, tag = number * PAGE_BYTES;
	struct page *page = pages_get(number);

	if (!(page->flags & (write ? KTLB_PERM_W : KTLB_PERM_R)))
		return NULL;
	if (write) {
		page_note_write(page);
		if (page->has_code)
			blocks_doubt_unstable();
		page->has_code = false;
	}
	back_tlb[number % BACK_ENTRIES] = (struct tlb_entry){
		.read_tag = tag,
		.write_tag = page->written && !page->has_code && page->flags & KTLB_PERM_W ? tag :
											     NO_TAG,
		.offset = (uintptr_t)page_data(page) - tag,
	};
	return page_data(page) + address % PAGE_BYTES;
}

static u8 *access_in_bounce(u8 *homes[2], size_t first, size_t bytes, bool write)
{
	bounce.bytes[0] = first;
	bounce.bytes[1] = bytes - first;
	for (size_t i = 0, at = 0; i < 2; at += bounce.bytes[i++]) {
		if (homes[i])
			memcpy(bounce.data + at, homes[i], bounce.bytes[i]);
		bounce.homes[i] = write ? homes[i] : NULL;
	}
	/* With no TLB to hit, the next access comes here and finishes this one. */
	if (write) {
		empty(front_tlb, FRONT_ENTRIES);
		back_tlb_is_on = false;
	}
	return bounce.data;
}

u8 *mmu_access(const struct site *site, u64 address, size_t bytes, bool write)
{
	u64 number = address / PAGE_BYTES;
	struct tlb_entry *front = &front_tlb[number % FRONT_ENTRIES];
	size_t first = ktlb_min(bytes, PAGE_BYTES - address % PAGE_BYTES);
	u8 *homes[2];

	finish_bounce();
	mmu_check_room();
	homes[0] = translate(address, write);
	homes[1] = first < bytes ? translate(address + first, write) : homes[0];
	if ((!homes[0] || !homes[1]) && !site->masked)
		end_segment(END_FAULT);
	if (homes[0] && front->read_tag != number * PAGE_BYTES)
		*log_cursor++ = (struct logged_access){ address, site->ip };
	if (homes[0] && !channel->orders.log_all)
		*front = back_tlb[number % BACK_ENTRIES];
	return homes[0] && first == bytes ? homes[0] : access_in_bounce(homes, first, bytes, write);
}

void serve_read(const struct site *site)
{
	cpu.gpr[RSI] = (uintptr_t)mmu_access(site, cpu.gpr[RSI], site->bytes, false);
}

void serve_write(const struct site *site)
{
	cpu.gpr[RSI] = (uintptr_t)mmu_access(site, cpu.gpr[RSI], site->bytes, true);
}

const u8 *mmu_code(u64 address, bool *stable)
{
	u64 number = address / PAGE_BYTES;
	struct page *page;

	finish_bounce();
	page = pages_get(number);
	if (!(page->flags & KTLB_PERM_X))
		return NULL;
	if (!(page->flags & PAGE_STABLE)) {
		*stable = false;
		page->has_code = true;
		front_tlb[number % FRONT_ENTRIES].write_tag = NO_TAG;
		back_tlb[number % BACK_ENTRIES].write_tag = NO_TAG;
	}
	return page_data(page) + address % PAGE_BYTES;
}
