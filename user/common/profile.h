/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A profile is the figures of a survey without its extents: small enough to keep for hundreds of
 * processes, and able to be added up. scan and ktlbtop make the total of a group this way.
 */
#ifndef KTLB_COMMON_PROFILE_H
#define KTLB_COMMON_PROFILE_H

#include "common/export.h"

/* Zeroed, it is empty. */
struct profile {
	const struct ktlb_paging *paging;
	struct ktlb_shape shape;
	struct ktlb_bin *bins; /* in a sum, a size can repeat */
	size_t nr_bins, bins_capacity;
	struct need {
		struct word scheme;
		uint64_t entries;
		u32 k_mask;
	} * needs;
	size_t nr_needs, needs_capacity;
	u32 kfit_k;
	size_t parts; /* the surveys behind it; the sets K are those of the first */
};

/* Each of these returns 0 or -ENOMEM. This one replaces the content of @profile. */
int profile_of_survey(struct profile *profile, const struct ktlb_survey *survey,
		      struct ktlb_knobs knobs, const char *schemes);
/* Each process has its own TLB entries, so those needed add up. Both must list the same schemes. */
int profile_add(struct profile *sum, const struct profile *part);
/* Algorithm 3 over the histogram. */
u32 profile_k(const struct profile *profile, struct ktlb_knobs knobs);
/* The keys of export_survey(). A sum of several has no K for each scheme. */
int profile_export(json_t *object, const struct profile *profile, struct ktlb_knobs knobs);
void profile_free(struct profile *profile);

static inline const struct ktlb_paging *profile_paging(const struct profile *profile)
{
	return profile->paging ? profile->paging : ktlb_paging_here();
}

/* The size of the blocks that a shape counts, such as "64K". */
struct word word_block(const struct ktlb_paging *paging);

/* Whether the flags ask for more than one process. */
static inline bool settings_name_group(const struct settings *settings)
{
	return settings->cgroup || settings->nr_trees || settings->nr_pids > 1;
}

/* Such as "tree 1234". */
struct line target_text(const struct settings *settings);

#endif
