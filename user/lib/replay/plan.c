// SPDX-License-Identifier: GPL-2.0
#include "replay/plan.h"

size_t plan_find(const struct plan *plan, const struct scheme *scheme, unsigned int argument)
{
	size_t i = 0;

	while (i < plan->nr_l2s &&
	       (plan->l2s[i].scheme != scheme || plan->l2s[i].argument != argument))
		i++;
	return i;
}

static void add_l2(struct plan *plan, const struct scheme *scheme, unsigned int argument)
{
	if (plan_find(plan, scheme, argument) == plan->nr_l2s)
		plan->l2s[plan->nr_l2s++] = (struct l2_kind){ scheme, argument };
}

int plan_init(struct plan *plan, const struct ktlb_config *config, const char *schemes,
	      struct ktlb_error *error)
{
	if (ktlb_config_check(config, schemes, error))
		return ktlb_error_code(error);
	plan->config = *config;
	plan->config.portable |= !ktlb_have_avx2();
	plan->nr_specs = scheme_parse_list(schemes, plan->specs, MAX_SCHEMES, error);
	add_l2(plan, &scheme_base, 0);
	for (const struct spec *spec = plan->specs; spec < plan->specs + plan->nr_specs; spec++) {
		if (!spec->scheme->best_anchor)
			add_l2(plan, spec->scheme, spec->argument);
		for (unsigned int k = 1; spec->scheme->best_anchor && k <= KTLB_K_MAX; k++)
			add_l2(plan, &scheme_anchor, k);
	}
	return 0;
}
