// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "top/verdict.h"

/* Modelled cycles an instruction. At one cycle an instruction these are 2% and 10% of the time. */
#define LITTLE_CPI 0.02
#define MUCH_CPI 0.1

static const struct ktlb_scheme_figures *find(const struct ktlb_figures *figures, const char *name)
{
	for (size_t i = 0; i < figures->nr_schemes; i++) {
		if (!strcmp(figures->schemes[i]->name, name))
			return figures->schemes[i];
	}
	return NULL;
}

static enum verdict_level level_at(double cpi)
{
	if (cpi < LITTLE_CPI)
		return VERDICT_NO;
	return cpi < MUCH_CPI ? VERDICT_LITTLE : VERDICT_YES;
}

struct verdict verdict_of(const struct ktlb_stream_info *info, const struct ktlb_figures *figures)
{
	static const char *const texts[] = {
		[VERDICT_NO] = "Translation does not matter for this process.",
		[VERDICT_LITTLE] = "Translation matters a little for this process.",
		[VERDICT_YES] = "Translation matters for this process: see 'ktlb advise'.",
	};
	const struct ktlb_scheme_figures *now = find(figures, "thp");
	struct evidence evidence = evidence_of(info, figures);
	enum verdict_level level;
	double error;

	if (evidence.sampled && !evidence.bursts)
		return (struct verdict){
			.text = "No verdict: isolated samples count no instructions."
		};
	if (!evidence.has_cpi || isnan(figures->mpki))
		return (struct verdict){ .text = "No verdict yet: too little has run." };
	if (!now)
		return (struct verdict){ .text = "No verdict: it needs thp among the schemes." };
	error = isnan(now->cpi_error) ? 0 : now->cpi_error;
	if (level_at(now->cpi - error) == VERDICT_NO && level_at(now->cpi + error) == VERDICT_YES)
		return (struct verdict){ .text = "No verdict yet: the bursts differ too much.",
					 .scheme = now };
	level = level_at(now->cpi);
	return (struct verdict){ level, texts[level], now };
}
