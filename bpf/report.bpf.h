/* SPDX-License-Identifier: GPL-2.0 */
/* How a hook finds the watched process that a change belongs to, and reports the change. */
#ifndef KTLB_BPF_REPORT_H
#define KTLB_BPF_REPORT_H

#include <linux/bpf.h>
#include <stdbool.h>
#include <bpf/bpf_core_read.h>
#include <bpf/bpf_helpers.h>

#include "hooks.h"
#include "kernel.bpf.h"

#define REGION_SHIFT (2 * PAGE_SHIFT - 3)
#define REGION_BYTES (1ULL << REGION_SHIFT)
#define UNCOUNTED HOOK_NR_CAUSES
/* Every function below takes this in place of a slot, and does nothing. */
#define NOBODY (HOOK_LAST_SLOT + 1)

struct {
	__uint(type, BPF_MAP_TYPE_RINGBUF);
	__uint(max_entries, 1 << 20);
} events SEC(".maps");

struct hook_shared shared;

/* A bounds check that the verifier can follow, since the compiler cannot move or drop it. */
static __always_inline __u64 bounded(__u64 slot)
{
	asm volatile("if %0 <= %1 goto +1; %0 = 0" : "+r"(slot) : "i"(HOOK_LAST_SLOT));
	return slot;
}

static __always_inline __u64 look_up(const struct hook_index *index, __u64 key)
{
	__u32 low_half;
	__u64 slot;

	/* The verifier forbids arithmetic on a pointer, but not on a 32-bit copy of one. */
	asm volatile("%0 = %1" : "=w"(low_half) : "w"((__u32)key));
	slot = index->heads[hook_bucket(low_half)];
	for (int i = 0; slot && i < HOOK_LONGEST_CHAIN; i++) {
		slot = bounded(slot);
		if (index->keys[slot] == key)
			return slot;
		slot = index->next[slot];
	}
	return NOBODY;
}

static __always_inline __u64 slot_of_mm(__u64 mm)
{
	return look_up(&shared.by_mm, mm);
}

static __always_inline __u64 slot_of_vma(__u64 vma)
{
	return slot_of_mm((__u64)((struct vm_area_struct *)vma)->vm_mm);
}

static __always_inline __u64 current_slot(void)
{
	return slot_of_mm((__u64)bpf_get_current_task_btf()->mm);
}

static __always_inline struct hook_member *member_in(__u64 slot)
{
	return slot == NOBODY ? NULL : &shared.members[bounded(slot)];
}

static __always_inline int count(__u64 slot, enum hook_cause cause)
{
	struct hook_member *member = member_in(slot);

	if (member)
		__sync_fetch_and_add(&member->counts[cause], 1);
	return 0;
}

/* Differs, but for a chance of one in 2^64, between events that differ or lie in two epochs. */
static __always_inline __u64 event_hash(const struct hook_event *event, __u64 epoch)
{
	return event->first * 0x9e3779b97f4a7c15 + event->last * 0xc2b2ae3d27d4eb4f +
	       (epoch * 2 + event->flags) * 0x165667b19e3779f9;
}

static __always_inline int report(__u64 slot, enum hook_cause cause, __u64 start, __u64 bytes,
				  __u32 flags)
{
	struct hook_member *member = member_in(slot);
	struct hook_event event;
	__u64 hash, *recent;

	if (!member)
		return 0;
	/* This also orders the page-table write before the read of the epoch. */
	INCREMENT_IN_ORDER(&member->counts[cause]);
	start = UNTAGGED(start);
	if (!bytes || start >= USER_END || bytes > USER_END)
		return 0;
	event = (struct hook_event){ start >> REGION_SHIFT, (start + bytes - 1) >> REGION_SHIFT,
				     slot, flags };
	hash = event_hash(&event, *(volatile __u64 *)&member->epoch);
	recent = &shared.recent[(event.first + slot * 83) % HOOK_RECENT_SLOTS];
	if (*recent == hash)
		return 0;
	if (bpf_ringbuf_output(&events, &event, sizeof(event), BPF_RB_NO_WAKEUP))
		__sync_fetch_and_add(&member->lost, 1);
	else
		*recent = hash;
	return 0;
}

static __always_inline int report_unlocated(__u64 slot, enum hook_cause cause)
{
	struct hook_member *member = member_in(slot);

	if (member)
		__sync_fetch_and_add(&member->unlocated, 1);
	return count(slot, cause);
}

#endif
