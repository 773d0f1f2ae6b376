/* SPDX-License-Identifier: GPL-2.0 */
/* A process's code, read from its files so that no page of the process is touched. */
#ifndef KTLB_SAMPLE_SYMBOLS_H
#define KTLB_SAMPLE_SYMBOLS_H

#include "util/util.h"

/* Reads the VMAs again if they are old. The result changes when the executable ones do. */
u64 symbols_refresh(struct ktlb_symbols *symbols);
/* Whether some readable VMA held @address at the last refresh. */
bool symbols_is_mapped(const struct ktlb_symbols *symbols, u64 address);
/* The start of the function that holds @ip; @ip itself if that is unknown. */
u64 symbols_function_start(struct ktlb_symbols *symbols, u64 ip);
/* Copies up to @size bytes of code, and returns how many. */
size_t symbols_read_code(struct ktlb_symbols *symbols, u64 ip, void *buffer, size_t size);

#endif
