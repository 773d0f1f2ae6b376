/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A slot is an aligned range of one process that a single huge page could map: 2M with 4K pages.
 * Slots are all that advice keeps of a mapping. They outlive their memory and their process, since
 * a traced command has ended by the time that it is advised.
 */
#ifndef KTLB_ADVICE_SLOTS_H
#define KTLB_ADVICE_SLOTS_H

#include "util/util.h"

/* One program in one process: an exec starts another. */
struct owner {
	pid_t pid; /* first, as the key of a tree */
	size_t number;
	char name[64];
	bool gone;
	int pidfd;		      /* -1 unless it is live */
	struct ktlb_process *process; /* opened to check a collapse */
	bool thp_disabled;	      /* by prctl() */
	unsigned int software;	      /* that its VMAs show: see software.h */
	struct ktlb_vma *vmas;	      /* the latest; their names are among those of struct slots */
	size_t nr_vmas;
	struct slot **slots;
	size_t nr_slots, slots_capacity;
};

struct slot {
	struct owner *owner;
	u64 vpn;
	u32 index;
	u32 resident, most_resident; /* pages */
	bool huge;		     /* when it last had pages */

	/* The VMA that covered most of it when it last had pages. The name is NULL if none did. */
	struct ktlb_vma vma;
	bool wants_huge, refuses_huge; /* MADV_HUGEPAGE, MADV_NOHUGEPAGE */
	float shared; /* of the VMA's anonymous pages, the share that a fork has yet to copy */

	/*
	 * Slots of several processes that map the same shared memory are chosen together. The first
	 * is their leader, and any other slot is its own.
	 */
	struct slot *leader, *next_sharer;

	u64 misses[2];	  /* now, in two interleaved halves of the stream */
	u64 least_misses; /* if all memory were huge */

	/* Two bitmaps of its pages: those present, then those that the CPU coalesces. */
	u64 bits[];
};

/* Zeroed, with its paging set, it is empty. */
struct slots {
	const struct ktlb_paging *paging;
	unsigned int block_order; /* of the pages that the CPU coalesces; 0 if it does not */
	struct slot **at;
	size_t nr, capacity;
	struct slot **table; /* a hash table, by owner and address */
	size_t table_size;
	void *names; /* of VMAs, each once: a tree of tsearch() */
};

/* The slot that holds @vpn, which is made if need be. */
struct slot *slots_get(struct slots *slots, struct owner *owner, u64 vpn, struct ktlb_error *error);
/* NULL if there is none. */
struct slot *slots_find(const struct slots *slots, const struct owner *owner, u64 vpn);
int slots_set_mapping(struct slots *slots, struct owner *owner,
		      const struct ktlb_stream_event *mapping, struct ktlb_error *error);
/* Returns 0 or -ENOMEM. */
int slots_set_vmas(struct slots *slots, struct owner *owner, const struct ktlb_vma *vmas,
		   size_t nr);
/* Gives each of @owner's slots that has pages its VMA. */
void slots_place(const struct slots *slots, struct owner *owner);
/* Finds the slots that share memory, and links them to their leaders. Returns 0 or -ENOMEM. */
int slots_link_sharers(struct slots *slots);
void slots_destroy(struct slots *slots);

/* Of the TLB entry that would translate @vpn now: log2 of its pages. */
unsigned int slot_entry_order(const struct slots *slots, const struct slot *slot, u64 vpn);
bool slot_maps(const struct slot *slot, u64 vpn);

static inline u64 slot_pages(const struct slots *slots)
{
	return 1ULL << slots->paging->huge_order;
}

static inline u64 slot_bytes(const struct slots *slots)
{
	return slot_pages(slots) << slots->paging->page_shift;
}

static inline u64 slot_misses(const struct slot *slot)
{
	return slot->misses[0] + slot->misses[1];
}

enum backing {
	BACKING_ANONYMOUS,
	BACKING_SHMEM, /* shared anonymous memory, System V segments and memfds */
	BACKING_TMPFS, /* a file in /dev/shm */
	BACKING_FILE,
};

enum backing backing_of(const struct ktlb_vma *vma);

#endif
