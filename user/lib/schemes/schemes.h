/* SPDX-License-Identifier: GPL-2.0 */
/* The schemes, and their names. */
#ifndef KTLB_SCHEMES_H
#define KTLB_SCHEMES_H

#include "tlb/scheme.h"

#define MAX_SCHEMES 64

/* A scheme as it was asked for. */
struct spec {
	char name[48];
	const struct scheme *scheme;
	unsigned int argument;
};

/* Returns the number of schemes in the comma-separated @list, at most @room, or an error. */
int scheme_parse_list(const char *list, struct spec *specs, size_t room, struct ktlb_error *error);
/* For parse(): a power of two from 2 to 2^@max_bits, as its logarithm. */
bool scheme_parse_power(const char *text, unsigned int max_bits, unsigned int *bits);

/* regular.c: for the schemes whose L2 holds regular entries only. */
void regular_entries(const struct rule *rule, const struct page *pages, size_t nr,
		     struct entry *out);

extern const struct scheme scheme_base, scheme_thp, scheme_colt, scheme_cluster, scheme_rmm,
	scheme_segment, scheme_block, scheme_kalign_given, scheme_kalign, scheme_kalign2,
	scheme_kalign3, scheme_kalign4, scheme_anchor, scheme_anchor_static, scheme_anchor_dynamic,
	scheme_kfit, scheme_kspan, scheme_kspan_changed, scheme_all_huge;

#endif
