// SPDX-License-Identifier: GPL-2.0
#include "advice/obstacles.h"

#define THP_DIR "/sys/kernel/mm/transparent_hugepage"

const struct obstacle_text obstacle_texts[NR_OBSTACLES] = {
	[OBSTACLE_SMALL_VMA] = {
		"vma-too-small",
		"The memory is in VMAs that are smaller than a huge page.",
		"Have the allocator take its memory in larger, aligned pieces.",
		"a huge page must lie within one VMA",
	},
	[OBSTACLE_UNALIGNED] = {
		"vma-unaligned",
		"The VMA starts or ends within this huge page, or its file offset is off the boundary.",
		"Align the allocation to the huge page size, and round its length up.",
		"a huge page must lie within one VMA, at an aligned offset",
	},
	[OBSTACLE_FILE] = {
		"file",
		"It maps a file, and most file systems cache files in small pages.",
		"Read the data into anonymous memory, or keep the file on a tmpfs mounted with huge=always.",
		"the kernel collapses files only if they are read-only code, and it has CONFIG_READ_ONLY_THP_FOR_FS",
	},
	[OBSTACLE_NO_THP] = {
		"no-thp",
		"The kernel was built without transparent huge pages.",
		"Use a kernel with CONFIG_TRANSPARENT_HUGEPAGE, or map the memory with MAP_HUGETLB.",
		"the kernel has no transparent huge pages",
	},
	[OBSTACLE_PRCTL] = {
		"prctl",
		"The process, or one that started it, turned huge pages off with prctl(PR_SET_THP_DISABLE).",
		"Remove that call, or the setting that makes it.",
		"the process has turned huge pages off with prctl()",
	},
	[OBSTACLE_NOHUGEPAGE] = {
		"nohugepage",
		"The VMA is marked MADV_NOHUGEPAGE, as thread stacks are too.",
		"Remove that madvise() call, or the allocator's setting that makes it.",
		"the VMA is marked MADV_NOHUGEPAGE",
	},
	[OBSTACLE_TMPFS] = {
		"tmpfs",
		"It maps a file in /dev/shm, which has huge pages only if it is mounted for them.",
		"Run 'mount -o remount,huge=within_size /dev/shm', and have the file made again.",
		"the file was mapped off a huge page's boundary, or shmem_enabled is deny",
	},
	[OBSTACLE_SHMEM] = {
		"shmem-enabled",
		"It is shared memory, and shmem_enabled does not give it huge pages.",
		"Write within_size to " THP_DIR "/shmem_enabled, and restart the program.",
		"the memory was mapped off a huge page's boundary, or shmem_enabled is deny: it takes a restart",
	},
	[OBSTACLE_NEVER] = {
		"thp-never",
		"The THP mode is never.",
		"Write always to " THP_DIR "/enabled; or write madvise, and have the program ask.",
	},
	[OBSTACLE_MADVISE] = {
		"thp-madvise",
		"The THP mode is madvise, and the program has not asked for huge pages here.",
		"Call madvise(MADV_HUGEPAGE) on it, or write always to " THP_DIR "/enabled.",
	},
	[OBSTACLE_FRAGMENTATION] = {
		"fragmentation",
		"Huge pages are allowed, but free memory is fragmented and faults have fallen back to small pages.",
		"Write defer+madvise to " THP_DIR "/defrag, or raise vm.compaction_proactiveness.",
	},
	[OBSTACLE_NOT_COLLAPSED] = {
		"not-collapsed",
		"Huge pages are allowed, but it was filled in small ones: the VMA grew in steps, a huge page was split, or none was free.",
		"Collapse it with 'ktlb advise --apply', or raise " THP_DIR "/khugepaged/pages_to_scan.",
	},
	[OBSTACLE_UNKNOWN] = {
		"unknown",
		"A recording does not keep the settings that decide on huge pages.",
		"Run 'ktlb advise -p PID' on the live process to learn why.",
	},
};

static bool is_inside(const struct slots *slots, const struct slot *slot)
{
	return slot->vma.range.start <= slot->vpn &&
	       slot->vma.range.end >= slot->vpn + slot_pages(slots);
}

bool slot_fits_vma(const struct slots *slots, const struct slot *slot)
{
	const struct ktlb_vma *vma = &slot->vma;

	if (!is_inside(slots, slot))
		return false;
	return backing_of(vma) == BACKING_ANONYMOUS ||
	       ((vma->range.start << slots->paging->page_shift) - vma->offset) %
			       slot_bytes(slots) ==
		       0;
}

enum obstacle obstacle_of(const struct slots *slots, const struct slot *slot,
			  const struct system_facts *system)
{
	enum backing backing = backing_of(&slot->vma);
	enum thp_mode mode = backing == BACKING_ANONYMOUS ? system->anonymous : system->shmem;

	if (backing == BACKING_FILE)
		return OBSTACLE_FILE;
	if (slot->vma.name && slot->vma.range.end - slot->vma.range.start < slot_pages(slots))
		return OBSTACLE_SMALL_VMA;
	if (slot->vma.name && !is_inside(slots, slot))
		return OBSTACLE_UNALIGNED;
	/* The kernel aligns shared memory only where its settings allow huge pages. */
	if (slot->vma.name && !slot_fits_vma(slots, slot)) {
		if (backing == BACKING_TMPFS)
			return OBSTACLE_TMPFS;
		return mode == THP_NEVER || mode == THP_UNKNOWN ? OBSTACLE_SHMEM :
								  OBSTACLE_UNALIGNED;
	}
	if (mode == THP_ABSENT)
		return OBSTACLE_NO_THP;
	if (slot->owner->thp_disabled)
		return OBSTACLE_PRCTL;
	if (slot->refuses_huge)
		return OBSTACLE_NOHUGEPAGE;
	if (backing == BACKING_TMPFS)
		return OBSTACLE_TMPFS;
	if (mode == THP_UNKNOWN)
		return OBSTACLE_UNKNOWN;
	if (mode == THP_ALWAYS || (mode == THP_MADVISE && slot->wants_huge))
		return system->fragmented ? OBSTACLE_FRAGMENTATION : OBSTACLE_NOT_COLLAPSED;
	if (backing == BACKING_SHMEM)
		return OBSTACLE_SHMEM;
	return mode == THP_NEVER ? OBSTACLE_NEVER : OBSTACLE_MADVISE;
}
