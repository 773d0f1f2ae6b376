/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What a replay simulates. It is the same for every process and thread.
 *
 * A variant is one configuration with its schemes. All variants share L1 and the mapping, and two
 * share an L2 wherever the settings that its scheme depends on are equal.
 */
#ifndef KTLB_REPLAY_PLAN_H
#define KTLB_REPLAY_PLAN_H

#include "mapping/nested.h"
#include "schemes/schemes.h"

#define MAX_VARIANTS 256

struct l2_kind {
	const struct scheme *scheme;
	unsigned int argument;
	struct ktlb_config config; /* zero but for what this L2 depends on */
};

struct variant {
	struct ktlb_config config;
	struct spec specs[MAX_SCHEMES]; /* as they were asked for */
	size_t nr_specs;
	/* Numbers of L2s. anchor-static has none of its own, but one for each distance 2^k. */
	size_t base, of_spec[MAX_SCHEMES], of_anchor[KTLB_K_MAX + 1];
};

/* Zeroed, it is empty. */
struct plan {
	struct ktlb_config config; /* the first variant's, for what they all share */
	struct host *host;	   /* NULL without nested paging */
	struct variant **variants;
	size_t nr_variants, variants_capacity;
	struct l2_kind *l2s; /* the first is the first variant's base */
	size_t nr_l2s, l2s_capacity;
	bool any_all_huge;
};

/* Gives -EXDEV if @config cannot share an L1 and a mapping with the variants that it has. */
int plan_add_variant(struct plan *plan, const struct ktlb_config *config, const char *schemes,
		     struct ktlb_error *error);
void plan_set_knobs(struct plan *plan, struct ktlb_knobs knobs);
void plan_destroy(struct plan *plan);

#endif
