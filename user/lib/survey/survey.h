/* SPDX-License-Identifier: GPL-2.0 */
#ifndef KTLB_SURVEY_SURVEY_H
#define KTLB_SURVEY_SURVEY_H

#include "tlb/scheme.h"

/* The K that @spec would choose for the surveyed mapping; 0 if it has none. */
u32 survey_choose(const struct ktlb_survey *survey, const struct spec *spec,
		  struct ktlb_knobs knobs);
u64 survey_count(const struct ktlb_survey *survey, const struct spec *spec, u32 k_mask);

#endif
