/* SPDX-License-Identifier: GPL-2.0 */
#ifndef KTLB_SURVEY_SURVEY_H
#define KTLB_SURVEY_SURVEY_H

#include "tlb/scheme.h"

/* What the schemes may know of the surveyed mapping. It lasts as long as the survey. */
struct mapping_facts survey_facts(const struct ktlb_survey *survey, struct ktlb_knobs knobs);

#endif
