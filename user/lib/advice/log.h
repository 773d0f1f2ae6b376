/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The log keeps the accesses that missed in L1, to replay them with other page sizes.
 *
 * Its size is bounded. When it is full, a random half of its pieces is dropped, and so is half of
 * all that is to come. The misses of each slot are still counted over the whole stream.
 */
#ifndef KTLB_ADVICE_LOG_H
#define KTLB_ADVICE_LOG_H

#include "advice/slots.h"
#include "replay/spread.h"

struct logged {
	u32 slot;
	u16 page;	/* within the slot */
	u8 order;	/* of its TLB entry now */
	u8 counted : 1; /* else it only warms the TLB */
	u8 missed : 1;	/* in L2 too, now */
};

/* Consecutive accesses on one TLB: a burst, or a stretch of a trace. */
struct piece {
	u64 tlb, number;
	u64 weight; /* the times that its misses count */
	struct logged *at;
	size_t nr, capacity;
};

/* Zeroed, it is empty. */
struct log {
	struct piece *pieces; /* by rising number, until it is replayed */
	size_t nr_pieces, capacity;
	size_t nr_logged;
	unsigned int halvings;
	bool replayed;
};

/* Adds to the piece with the number of @fresh, which is empty. Returns 0 or -ENOMEM. */
int log_add(struct log *log, struct piece fresh, const struct logged *accesses, size_t nr);
void log_destroy(struct log *log);

/*
 * Replays the log with entries of at least 2^orders[] pages in each slot, and sets left[] to the
 * misses that each slot then has in the whole stream. Both arrays go by a slot's index. @spread
 * gains each piece's misses over those now. Returns 0 or -ENOMEM.
 *
 * The first replay must have orders of 0, and nothing can be added after it.
 */
int log_replay(struct log *log, const struct slots *slots, const struct ktlb_config *config,
	       const u8 *orders, double *left, struct spread *spread);

#endif
