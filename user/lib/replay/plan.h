/* SPDX-License-Identifier: GPL-2.0 */
/* What a replay simulates. It is the same for every process and thread. */
#ifndef KTLB_REPLAY_PLAN_H
#define KTLB_REPLAY_PLAN_H

#include "schemes/schemes.h"

#define MAX_L2S (1 + MAX_SCHEMES + KTLB_K_MAX)

struct l2_kind {
	const struct scheme *scheme;
	unsigned int argument;
};

struct plan {
	struct ktlb_config config;
	struct spec specs[MAX_SCHEMES]; /* as they were asked for */
	size_t nr_specs;
	/* The L2s of a core. The first is base. anchor-static takes one for each distance. */
	struct l2_kind l2s[MAX_L2S];
	size_t nr_l2s;
};

int plan_init(struct plan *plan, const struct ktlb_config *config, const char *schemes,
	      struct ktlb_error *error);
/* The number of that L2, or plan->nr_l2s if there is none. */
size_t plan_find(const struct plan *plan, const struct scheme *scheme, unsigned int argument);

#endif
