// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "common/evidence.h"

/* In a program that seldom misses, stale TLBs have not been seen to add this many. */
#define MOST_STALE_MPKI 1.0
/* In the study, working sets that stay put gave up to 0.01, and those that move 0.07 or more. */
#define MOST_DRIFT 0.03
#define DRIFT_NOTE \
	"too much of the working set moves between bursts for kspan to learn it, so its estimates are withheld: use 'ktlb run'"

bool burst_misses_are_few(double mpki, double mpki_error)
{
	return mpki < MIN_BURST_MPKI ||
	       (mpki < MOST_STALE_MPKI && mpki - mpki_error < MIN_BURST_MPKI);
}

static struct evidence evidence_of_bursts(const struct ktlb_figures *figures)
{
	struct evidence evidence = { .sampled = true,
				     .bursts = true,
				     .samples = figures->nr_bursts };

	evidence.has_coverage = evidence.has_cpi = figures->nr_bursts >= MIN_BURSTS;
	if (!evidence.has_cpi)
		snprintf(evidence.note, sizeof(evidence.note),
			 "too few bursts (%llu of the %d needed), so the estimates are withheld",
			 evidence.samples, MIN_BURSTS);
	else if (burst_misses_are_few(figures->mpki, figures->mpki_error))
		snprintf(
			evidence.note, sizeof(evidence.note),
			"too few misses to compare schemes: they may be under %g per 1,000 instructions, where bursts also overstate them",
			MIN_BURST_MPKI);
	evidence.has_relative = !*evidence.note;
	evidence.drifts = figures->drift > MOST_DRIFT;
	for (size_t i = 0; evidence.drifts && !*evidence.note && i < figures->nr_schemes; i++) {
		if (figures->schemes[i]->learns_slowly)
			strcpy(evidence.note, DRIFT_NOTE);
	}
	return evidence;
}

static struct evidence evidence_of_accesses(const struct ktlb_stream_info *info,
					    const struct ktlb_figures *figures)
{
	struct evidence evidence = {
		.sampled = info->sampled,
		.samples = info->sampled ? figures->counted_accesses : 0,
		.has_coverage = !info->sampled || figures->counted_accesses >= MIN_SAMPLES,
		/* Both kinds of stream leave out most of what their instructions accessed. */
		.has_cpi = !info->sampled && !info->filtered,
	};

	evidence.has_relative = evidence.has_coverage &&
				(!info->sampled || figures->base_misses >= MIN_SAMPLE_MISSES);
	if (!evidence.has_coverage)
		snprintf(evidence.note, sizeof(evidence.note),
			 "too few samples (%llu of the %d needed), so the estimates are withheld",
			 evidence.samples, MIN_SAMPLES);
	else if (!evidence.has_relative)
		snprintf(
			evidence.note, sizeof(evidence.note),
			"too few samples missed (%llu of the %d needed), so relative misses are withheld",
			(u64)figures->base_misses, MIN_SAMPLE_MISSES);
	else if (info->filtered)
		snprintf(evidence.note, sizeof(evidence.note),
			 "a cache filtered the trace, so CPI and MPKI are withheld");
	return evidence;
}

struct evidence evidence_of(const struct ktlb_stream_info *info, const struct ktlb_figures *figures)
{
	return figures->nr_bursts || (info->sampler && !strcmp(info->sampler, "burst")) ?
		       evidence_of_bursts(figures) :
		       evidence_of_accesses(info, figures);
}

struct ktlb_scheme_figures evidence_withhold(const struct evidence *evidence,
					     const struct ktlb_scheme_figures *scheme)
{
	struct ktlb_scheme_figures shown = *scheme;
	bool is_stale = evidence->drifts && scheme->learns_slowly;

	if (!evidence->has_coverage)
		shown.mean_coverage_pages = NAN;
	if (!evidence->has_relative || is_stale)
		shown.relative_misses = shown.relative_misses_error = shown.predictor_accuracy =
			NAN;
	if (!evidence->has_cpi || is_stale)
		shown.cpi = shown.cpi_regular = shown.cpi_coalesced = shown.cpi_miss = shown.mpki =
			shown.cpi_error = shown.mpki_error = NAN;
	return shown;
}
