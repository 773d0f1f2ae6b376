/* SPDX-License-Identifier: GPL-2.0 */
/* What a result's figures rest on, and so which of them may be shown. */
#ifndef KTLB_COMMON_EVIDENCE_H
#define KTLB_COMMON_EVIDENCE_H

#include "common/text.h"

/* With fewer samples, chance alone moves a share by more than the sampler's own bias does. */
#define MIN_SAMPLES 50
/* With fewer misses in base, one sample moves a relative figure by over ten points. */
#define MIN_SAMPLE_MISSES 10

/* An interval needs this many bursts. */
#define MIN_BURSTS 5
/*
 * A burst starts with TLBs that are out of date. Below this MPKI, the misses that come of that are
 * as many as the true ones.
 */
#define MIN_BURST_MPKI 0.3
/* Whether an estimate from bursts may well be below that. */
bool burst_misses_are_few(double mpki, double mpki_error);

/* What is said of figures from isolated samples. Documentation/samplers.md measures it. */
#define ESTIMATE_NOTE \
	"~ estimate from samples: half are within 7 points, but some are 50 points off"

struct evidence {
	bool sampled;
	bool bursts;	   /* the samples are bursts */
	u64 samples;	   /* that the figures rest on; 0 unless sampled */
	bool has_coverage; /* and every ratio that the two below do not speak of */
	bool has_relative; /* relative misses, and the predictor's accuracy */
	bool has_cpi;	   /* and MPKI */
	bool drifts;	   /* so the ratios of schemes that learn slowly are withheld */
	char note[160];	   /* what is withheld and why, or "" */
};

/* @figures are the totals, or those of one process. */
struct evidence evidence_of(const struct ktlb_stream_info *info,
			    const struct ktlb_figures *figures);
/* A copy of @scheme with NaN for each ratio that is withheld. For coverage, see has_coverage. */
struct ktlb_scheme_figures evidence_withhold(const struct evidence *evidence,
					     const struct ktlb_scheme_figures *scheme);

#endif
