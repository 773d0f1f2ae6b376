/* SPDX-License-Identifier: GPL-2.0 */
/* What the dashboard leads with: what translation costs, and whether that matters. */
#ifndef KTLB_TOP_VERDICT_H
#define KTLB_TOP_VERDICT_H

#include "common/evidence.h"

enum verdict_level {
	VERDICT_UNKNOWN,
	VERDICT_NO,
	VERDICT_LITTLE,
	VERDICT_YES,
};

struct verdict {
	enum verdict_level level;
	const char *text; /* one short sentence */
	/* The scheme that stands for the process as it is mapped now; NULL if CPI is withheld. */
	const struct ktlb_scheme_figures *scheme;
};

struct verdict verdict_of(const struct ktlb_stream_info *info, const struct ktlb_figures *figures);

#endif
