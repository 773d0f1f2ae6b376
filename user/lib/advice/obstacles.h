/* SPDX-License-Identifier: GPL-2.0 */
/* Why a slot has no huge page, and what to change. */
#ifndef KTLB_ADVICE_OBSTACLES_H
#define KTLB_ADVICE_OBSTACLES_H

#include "advice/facts.h"

enum obstacle {
	OBSTACLE_SMALL_VMA,
	OBSTACLE_UNALIGNED,
	OBSTACLE_FILE,
	OBSTACLE_NO_THP,
	OBSTACLE_PRCTL,
	OBSTACLE_NOHUGEPAGE,
	OBSTACLE_TMPFS,
	OBSTACLE_SHMEM,
	OBSTACLE_NEVER,
	OBSTACLE_MADVISE,
	OBSTACLE_FRAGMENTATION,
	OBSTACLE_NOT_COLLAPSED,
	OBSTACLE_UNKNOWN,
	NR_OBSTACLES
};

struct obstacle_text {
	const char *name, *explanation, *remedy;
	const char *refusal; /* why MADV_COLLAPSE gives EINVAL, if this obstacle is a reason */
};

extern const struct obstacle_text obstacle_texts[NR_OBSTACLES];

/* Whether it lies within its VMA, and at an aligned offset of any file. */
bool slot_fits_vma(const struct slots *slots, const struct slot *slot);
/* Where there are several, the one to remove first. */
enum obstacle obstacle_of(const struct slots *slots, const struct slot *slot,
			  const struct system_facts *system);

#endif
