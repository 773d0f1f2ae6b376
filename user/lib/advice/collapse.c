// SPDX-License-Identifier: GPL-2.0
/* The one place where ktlb changes a target: it asks the kernel for huge pages, and no more. */
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

#include "advice/advisor.h"
#include "advice/obstacles.h"

#ifndef MADV_COLLAPSE
#define MADV_COLLAPSE 25
#endif

/* The kernel gives EAGAIN when a page is locked or in use for a moment. */
#define TRIES 4

/* The kernel reports success for a range that holds no whole huge page of any one VMA. */
static int check_huge(const struct slots *slots, const struct slot *slot)
{
	struct ktlb_range range = { slot->vpn, slot->vpn + slot_pages(slots) };
	struct ktlb_mapping mapping = { 0 };
	struct owner *owner = slot->owner;
	struct ktlb_error error;
	int code = 0;

	if (!owner->process)
		owner->process = ktlb_process_open(owner->pid, KTLB_SOURCE_AUTO, &error);
	if (!owner->process || ktlb_process_read(owner->process, range, &mapping, &error))
		code = error.code;
	else if (!ktlb_mapping_shape(&mapping, range).huge_pages)
		code = EALREADY;
	ktlb_mapping_free(&mapping);
	return code;
}

/* One slot a call, since a longer range would not say which of its slots failed. Gives an errno. */
static int collapse(const struct slots *slots, const struct slot *slot)
{
	/* NOLINTNEXTLINE(performance-no-int-to-ptr): it is an address in the other process */
	struct iovec range = { (void *)(slot->vpn << slots->paging->page_shift),
			       slot_bytes(slots) };

	if (slot->owner->gone || slot->owner->pidfd < 0)
		return ESRCH;
	if (slot->vma.name && !slot_fits_vma(slots, slot))
		return EINVAL;
	for (int tries = 1;; tries++) {
		if (syscall(SYS_process_madvise, slot->owner->pidfd, &range, 1, MADV_COLLAPSE, 0) >=
		    0)
			return check_huge(slots, slot);
		if (errno != EAGAIN || tries == TRIES)
			return errno;
		ktlb_sleep_ms(1);
	}
}

static const char *failure_text(const struct region *region, int code)
{
	switch (code) {
	case EINTR:
		return "ktlb was interrupted";
	case ESRCH:
		return "the process has exited, or runs another program";
	case EPERM:
	case EACCES:
		return "it needs CAP_SYS_NICE and the right to trace the process: use sudo";
	case ENOMEM:
		return "no huge page could be allocated, or the memory has been unmapped";
	case EBUSY:
		return "the process's cgroup has no room for a huge page: raise its memory limit";
	case EAGAIN:
		return "its pages are pinned or busy: try again";
	case EALREADY:
		return "it was still in small pages afterwards: the program has changed its mapping";
	case ENOSYS:
		return "this kernel has no process_madvise(): it needs Linux 6.1";
	case EINVAL:
		return region->refusal ?:
			       "the kernel refused: its pages have been freed, or Linux is older than 6.1";
	default:
		return strerror(code);
	}
}

/* Shared memory is collapsed once, but each process must then map it by a huge page. */
static void apply_region(struct ktlb_advisor *advisor, struct region *region,
			 const volatile int *stop)
{
	const struct slots *slots = &advisor->slots;

	region->out.collapsed_bytes = 0;
	region->out.failure = NULL;
	for (size_t i = 0; i < region->nr_candidates; i++) {
		int failure = ESRCH;
		bool any = false;

		for (const struct slot *slot = region->candidates[i].slot; slot;
		     slot = slot->next_sharer) {
			int code = stop && *stop ? EINTR : collapse(slots, slot);

			any |= !code;
			advisor->orders[slot->index] = code ? 0 : slots->paging->huge_order;
			if (code && code != ESRCH)
				failure = code;
		}
		/* That some of the sharers have exited is no failure. */
		if (any && failure == ESRCH)
			region->out.collapsed_bytes += slot_bytes(slots);
		else if (!region->out.failure)
			region->out.failure = failure_text(region, failure);
	}
}

int ktlb_advisor_apply(struct ktlb_advisor *advisor, const volatile int *stop,
		       struct ktlb_error *error)
{
	if (advisor->whereabouts != KTLB_LIVE || !advisor->out.regions)
		return ktlb_fail(
			error, EINVAL,
			"only advice on live processes can be applied: use KTLB_LIVE, and finish it first");
	memset(advisor->orders, 0, advisor->slots.nr);
	advisor->out.collapsed_bytes = 0;
	for (size_t i = 0; i < advisor->out.nr_regions; i++) {
		apply_region(advisor, &advisor->regions[i], stop);
		advisor->out.collapsed_bytes += advisor->regions[i].out.collapsed_bytes;
	}
	return curve_try(advisor, &advisor->out.relative_applied, NULL) ? ktlb_no_memory(error) : 0;
}
