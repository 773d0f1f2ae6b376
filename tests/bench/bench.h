/* SPDX-License-Identifier: GPL-2.0 */
/* Each bench_* program prints lines of "figure NAME VALUE", which bench.py judges. */
#ifndef KTLB_TESTS_BENCH_H
#define KTLB_TESTS_BENCH_H

#include "common/text.h"
#include "tests/model/plain.h"

#undef ARRAY_SIZE
#include "tests/helpers/helper.h"

static inline int by_value(const void *a, const void *b)
{
	return (*(const double *)a > *(const double *)b) -
	       (*(const double *)a < *(const double *)b);
}

static inline double median(double *values, size_t nr)
{
	qsort(values, nr, sizeof(*values), by_value);
	return values[nr / 2];
}

static inline void figure(const char *name, double value)
{
	printf("figure %s %g\n", name, value);
	fflush(stdout);
}

#endif
