/* SPDX-License-Identifier: GPL-2.0 */
/* The ring buffer through which perf hands over its records. */
#ifndef KTLB_SAMPLE_RING_H
#define KTLB_SAMPLE_RING_H

#include <linux/perf_event.h>

#include "util/util.h"

#define MAX_RECORD_WORDS 40

/* Zeroed, it is not mapped. */
struct ring {
	struct perf_event_mmap_page *page;
	size_t bytes;
	int fd; /* the event that it belongs to, which the caller closes */
};

/* @words are the record's @nr words of 8 bytes. Those past the end of the record are 0. */
typedef void (*record_fn)(void *context, u32 type, const u64 *words, size_t nr);

/*
 * Maps @bytes, a power of two, or less if that much may not be locked. Returns 0, -ENOBUFS if
 * nothing may be locked, or another negative errno.
 */
int ring_map(struct ring *ring, int fd, size_t bytes);
/* Calls @take with each record. Unless @consume is set, the next call gives them again. */
void ring_read(struct ring *ring, bool consume, record_fn take, void *context);
void ring_unmap(struct ring *ring);

#endif
