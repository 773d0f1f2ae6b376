// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "replay/spread.h"

#define FEWEST_BURSTS 3
#define NORMAL_95 1.6448536

void spread_add(struct spread *to, const struct spread *from)
{
	to->n += from->n;
	to->x += from->x;
	to->y += from->y;
	to->xx += from->xx;
	to->xy += from->xy;
	to->yy += from->yy;
}

/* The 95th percentile of Student's t, by the first terms of its series in 1 / @freedom. */
static double student_95(double freedom)
{
	const double z = NORMAL_95, z3 = z * z * z, z5 = z3 * z * z;

	return z + (z3 + z) / (4 * freedom) + (5 * z5 + 16 * z3 + 3 * z) / (96 * freedom * freedom);
}

/* The usual error of a ratio estimator, from the residuals y - ratio * x. */
double spread_error(const struct spread *s)
{
	double ratio, residuals;

	if (s->n < FEWEST_BURSTS || s->x <= 0)
		return NAN;
	ratio = s->y / s->x;
	residuals = fmax(s->yy - 2 * ratio * s->xy + ratio * ratio * s->xx, 0);
	return student_95(s->n - 1) * sqrt(residuals * s->n / (s->n - 1)) / s->x;
}
