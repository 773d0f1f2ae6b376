/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The software MMU: it logs the copy's accesses and redirects them to the copy's pages.
 *
 * It leaves out an access to the page that was last used in its set of 16. That access hits in
 * the default L1 and changes nothing there. In another L1 it could only change the order of LRU.
 */
#ifndef KTLB_COPY_MMU_H
#define KTLB_COPY_MMU_H

#include "copy/engine/runtime.h"

#define MAX_ACCESS_BYTES 512

void mmu_begin_segment(void);
/* Ends the segment unless the log has room for all the blocks up to the next checkpoint. */
void mmu_check_room(void);
/*
 * Logs an access by the instruction at @site, and returns where to make it. The place is good
 * until the next call. Ends the segment if the copy may not make that access.
 */
u8 *mmu_access(const struct site *site, u64 address, size_t bytes, bool write);
/*
 * Gives the code from @address to the end of its page, or NULL if that cannot be executed. Clears
 * *@stable unless the code is known to stay as it is. Writing to it then forgets its blocks.
 */
const u8 *mmu_code(u64 address, bool *stable);

#endif
