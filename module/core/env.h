/* SPDX-License-Identifier: GPL-2.0 */
/* All that the core asks of its host, which is either the kernel or libktlb. */
#ifndef KTLB_CORE_ENV_H
#define KTLB_CORE_ENV_H

#ifdef __KERNEL__
#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/string.h>
#include <asm/page.h>
#else
#include <errno.h>
#include <stdbool.h>
#include <stddef.h>
#include <string.h>
#include <unistd.h>
#endif

#include "../ktlb_uapi.h"

#ifndef __KERNEL__
typedef __u8 u8;
typedef __u16 u16;
typedef __u32 u32;
typedef __u64 u64;
typedef __s64 s64;
#endif

/* May sleep. Returns NULL on failure. A free is told the size that was asked for. */
void *ktlb_core_alloc(size_t bytes);
void ktlb_core_free(void *block, size_t bytes);

/* log2 of the bytes in a base page of the running kernel. */
static inline unsigned int ktlb_page_shift(void)
{
#if defined(__KERNEL__)
	return PAGE_SHIFT;
#elif defined(__x86_64__)
	return 12;
#else
	return __builtin_ctz(getpagesize());
#endif
}

/*
 * A region is what one page table of the running kernel maps, and so also one huge page: 2M, 32M
 * or 512M with base pages of 4K, 16K or 64K. This is log2 of its pages.
 */
#define KTLB_REGION_ORDER (ktlb_page_shift() - 3)
#define KTLB_REGION_PAGES (1ULL << KTLB_REGION_ORDER)

static inline u64 ktlb_min(u64 a, u64 b)
{
	return a < b ? a : b;
}

static inline u64 ktlb_max(u64 a, u64 b)
{
	return a > b ? a : b;
}

/* @n with its low @bits cleared. */
static inline u64 ktlb_floor(u64 n, unsigned int bits)
{
	return n >> bits << bits;
}

static inline u64 ktlb_ceil(u64 n, unsigned int bits)
{
	return ktlb_floor(n + (1ULL << bits) - 1, bits);
}

static inline bool ktlb_ranges_overlap(struct ktlb_range a, struct ktlb_range b)
{
	return a.start < b.end && b.start < a.end;
}

#endif
