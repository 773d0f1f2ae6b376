/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A TLB entry as one 64-bit key.
 *
 * An entry is dropped as soon as a page under it changes, so it needs no frame number: which
 * pages it covers is all that the counters depend on.
 */
#ifndef KTLB_TLB_ENTRY_H
#define KTLB_TLB_ENTRY_H

#include "mapping/page.h"

/* How a scheme sees the size of each page, in L1 too. */
enum view {
	VIEW_MAPPED, /* as it is mapped */
	VIEW_BASE,   /* always a base page */
	VIEW_HUGE,   /* always part of a huge page */
	NR_VIEWS
};

/* A key is a page number above these bits. 0 is an empty way. */
#define KEY_SHIFT 12
#define KEY_VALID 0x800
#define KEY_COALESCED 0x400 /* a hit counts as coalesced */
#define KEY_GROUP 0x200	    /* the page starts a group of 8, and the shape is a mask of it */
#define KEY_PREFIX 0x100    /* the page is the last covered of a block of 2^shape */
#define KEY_KIND (KEY_GROUP | KEY_PREFIX) /* neither: regular, a whole block of 2^shape */
#define KEY_SHAPE 0xff

/* An entry and the index that picks its set. */
struct entry {
	u64 key, index;
};

static inline struct entry regular_entry(u64 vpn, unsigned int leaf)
{
	u64 last = vpn | ((1ULL << leaf) - 1);

	return (struct entry){ last << KEY_SHIFT | KEY_VALID | leaf, vpn >> leaf };
}

/* Covers the pages from a 2^@k boundary to @last. */
static inline struct entry prefix_entry(u64 last, unsigned int k, u64 index)
{
	return (struct entry){ last << KEY_SHIFT | KEY_VALID | KEY_COALESCED | KEY_PREFIX | k,
			       index };
}

/* Covers the pages in @mask of @vpn's group of 8. */
static inline struct entry group_entry(u64 vpn, unsigned int mask)
{
	u64 coalesced = mask & (mask - 1) ? KEY_COALESCED : 0;

	return (struct entry){
		ktlb_floor(vpn, 3) << KEY_SHIFT | KEY_VALID | coalesced | KEY_GROUP | mask, vpn >> 3
	};
}

/* A choice with no branch: which way a page goes is too random to predict. */
static inline struct entry entry_if(bool condition, struct entry then, struct entry otherwise)
{
	u64 mask = -(u64)condition;

	return (struct entry){ otherwise.key ^ ((then.key ^ otherwise.key) & mask),
			       otherwise.index ^ ((then.index ^ otherwise.index) & mask) };
}

/* From the first page that @key covers to one past the last. */
static inline struct ktlb_range key_span(u64 key)
{
	unsigned int shape = key & KEY_SHAPE;
	u64 vpn = key >> KEY_SHIFT;

	if (key & KEY_GROUP)
		return (struct ktlb_range){ vpn + __builtin_ctz(shape),
					    vpn + 32 - __builtin_clz(shape) };
	return (struct ktlb_range){ ktlb_floor(vpn, shape), vpn + 1 };
}

static inline bool key_overlaps(u64 key, u64 start, u64 end)
{
	struct ktlb_range span = key_span(key);

	if (key & KEY_GROUP)
		return group_mask(key >> KEY_SHIFT, start, end) & key;
	return span.start < end && start < span.end;
}

/* Whether @key is of @other's kind and covers all of its pages. */
static inline bool key_contains(u64 key, u64 other)
{
	struct ktlb_range a = key_span(key), b = key_span(other);

	if ((key ^ other) & KEY_KIND || b.start < a.start || b.end > a.end)
		return false;
	return !(key & KEY_GROUP) || !(other & ~key & KEY_SHAPE);
}

static inline u64 key_pages(u64 key)
{
	struct ktlb_range span = key_span(key);

	return key & KEY_GROUP ? (u64)__builtin_popcount(key & KEY_SHAPE) : span.end - span.start;
}

#endif
