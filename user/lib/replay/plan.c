// SPDX-License-Identifier: GPL-2.0
#include "replay/plan.h"
#include "tlb/array.h"

#define MOST_L2S_A_VARIANT (1 + MAX_SCHEMES + KTLB_K_MAX)

/* Every byte of @out is set, so that two can be compared whole. */
static void keep_what_matters(const struct scheme *scheme, const struct ktlb_config *config,
			      struct ktlb_config *out)
{
	memset(out, 0, sizeof(*out));
	out->l2 = config->l2;
	out->portable = config->portable;
	out->radix_walk = config->radix_walk;
	if (config->radix_walk)
		memcpy(out->walk_caches, config->walk_caches, sizeof(out->walk_caches));
	if (scheme->split) {
		out->cluster_regular = config->cluster_regular;
		out->cluster = config->cluster;
	}
	/* An L2 has one interval, whichever of the two its scheme goes by. */
	if (scheme->choose)
		out->k_interval = scheme->is_anchor ? config->anchor_interval : config->k_interval;
	out->knobs.theta_milli = scheme->uses & USES_THETA ? config->knobs.theta_milli : 0;
	out->knobs.psi = scheme->uses & USES_PSI ? config->knobs.psi : 0;
	out->ranges = scheme->uses & USES_RANGES ? config->ranges : 0;
}

/* Returns the number of that L2, which is added if it is new. */
static size_t share_l2(struct plan *plan, const struct ktlb_config *config,
		       const struct scheme *scheme, unsigned int argument)
{
	struct l2_kind *wanted = &plan->l2s[plan->nr_l2s], *kind = plan->l2s;

	wanted->scheme = scheme;
	wanted->argument = argument;
	keep_what_matters(scheme, config, &wanted->config);
	while (kind->scheme != scheme || kind->argument != argument ||
	       /* NOLINTNEXTLINE(bugprone-suspicious-*,cert-*): the padding is zeroed */
	       memcmp(&kind->config, &wanted->config, sizeof(kind->config)) != 0)
		kind++;
	plan->nr_l2s += kind == wanted;
	plan->any_all_huge |= scheme->view == VIEW_HUGE;
	return kind - plan->l2s;
}

static bool same_geometry(struct ktlb_geometry a, struct ktlb_geometry b)
{
	return a.entries == b.entries && a.ways == b.ways;
}

static bool can_share(const struct ktlb_config *a, const struct ktlb_config *b)
{
	return same_geometry(a->l1, b->l1) && same_geometry(a->l1_huge, b->l1_huge) &&
	       a->full_shootdown == b->full_shootdown && a->synth.kind == b->synth.kind &&
	       a->synth.seed == b->synth.seed && a->raw_samples == b->raw_samples &&
	       a->tlb_per_thread == b->tlb_per_thread && a->page_shift == b->page_shift;
}

int plan_add_variant(struct plan *plan, const struct ktlb_config *config, const char *schemes,
		     struct ktlb_error *error)
{
	struct variant *variant;

	if (ktlb_config_check(config, schemes, error))
		return ktlb_error_code(error);
	if (plan->nr_variants &&
	    (plan->nr_variants == MAX_VARIANTS || !can_share(&plan->config, config)))
		return ktlb_fail(
			error, EXDEV,
			"this configuration cannot share the replay's L1 and mapping: give it a replay of its own");
	/* NOLINTNEXTLINE(bugprone-sizeof-expression): it is an array of pointers */
	if (ktlb_reserve(plan->variants, plan->variants_capacity, plan->nr_variants + 1) ||
	    ktlb_reserve(plan->l2s, plan->l2s_capacity, plan->nr_l2s + MOST_L2S_A_VARIANT + 1))
		return ktlb_no_memory(error);
	variant = ktlb_zalloc(sizeof(*variant), error);
	if (!variant)
		return -ENOMEM;
	variant->config = *config;
	variant->config.portable |= !array_has_vectors();
	config = &variant->config;
	if (!plan->nr_variants)
		plan->config = *config;
	plan->variants[plan->nr_variants++] = variant;

	variant->nr_specs = scheme_parse_list(schemes, variant->specs, MAX_SCHEMES, error);
	variant->base = share_l2(plan, config, &scheme_base, 0);
	for (size_t i = 0; i < variant->nr_specs; i++) {
		const struct spec *spec = &variant->specs[i];

		if (!spec->scheme->best_anchor)
			variant->of_spec[i] = share_l2(plan, config, spec->scheme, spec->argument);
		for (unsigned int k = 1; spec->scheme->best_anchor && k <= KTLB_K_MAX; k++)
			variant->of_anchor[k] = share_l2(plan, config, &scheme_anchor, k);
	}
	return 0;
}

void plan_set_knobs(struct plan *plan, struct ktlb_knobs knobs)
{
	for (size_t i = 0; i < plan->nr_l2s; i++)
		plan->l2s[i].config.knobs = knobs;
}

void plan_destroy(struct plan *plan)
{
	for (size_t i = 0; i < plan->nr_variants; i++)
		free(plan->variants[i]);
	free(plan->variants);
	free(plan->l2s);
	host_free(plan->host);
}
