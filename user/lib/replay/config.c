// SPDX-License-Identifier: GPL-2.0
/* The machine being modelled. Documentation/model.md gives the sources of the presets. */
#include <strings.h>

#include "schemes/schemes.h"

#define MAX_ENTRIES (1U << 20)
#define MAX_WAYS 4096
#define RELEASED_CONFIG_BYTES 184

_Static_assert(sizeof(struct ktlb_config) == RELEASED_CONFIG_BYTES,
	       "new fields take reserved words");

static const struct cpu {
	const char *name;
	struct ktlb_geometry l1, l2;
	unsigned int block;
} cpus[] = {
	{ "paper", { 64, 4 }, { 1024, 8 }, 0 },		  { "skylake", { 64, 4 }, { 1536, 12 }, 0 },
	{ "sapphire-rapids", { 96, 6 }, { 2048, 8 }, 0 }, { "zen5", { 96, 96 }, { 4096, 16 }, 4 },
	{ "neoverse-v2", { 48, 48 }, { 2048, 8 }, 16 },
};

void ktlb_config_init(struct ktlb_config *config)
{
	*config = (struct ktlb_config){
		.l1 = cpus[0].l1,
		.l1_huge = { 32, 4 },
		.l2 = cpus[0].l2,
		.ranges = 32,
		.regular_cycles = 7,
		.coalesced_cycles = 8,
		.probe_cycles = 7,
		.miss_cycles = 50,
		.walk_caches = { 4, 8, 32 },
		.reference_cycles = 12,
		.k_interval = 5000000000,
		.anchor_interval = 1000000000,
		.knobs = { KTLB_THETA_DEFAULT, KTLB_PSI_DEFAULT },
		.synth.seed = 1,
	};
}

int ktlb_config_set_cpu(struct ktlb_config *config, const char *name, struct ktlb_error *error)
{
	for (const struct cpu *cpu = cpus; cpu < cpus + ARRAY_SIZE(cpus); cpu++) {
		if (strcasecmp(name, cpu->name) != 0)
			continue;
		config->l1 = cpu->l1;
		config->l2 = cpu->l2;
		config->hardware_block = cpu->block;
		return 0;
	}
	return ktlb_fail(
		error, EINVAL,
		"unknown CPU '%s': choose paper, skylake, sapphire-rapids, zen5 or neoverse-v2",
		name);
}

static int check_geometry(struct ktlb_geometry geometry, const char *name, bool optional,
			  struct ktlb_error *error)
{
	if (optional && !geometry.entries && !geometry.ways)
		return 0;
	if (geometry.ways && geometry.ways <= MAX_WAYS && geometry.entries &&
	    geometry.entries <= MAX_ENTRIES && geometry.entries % geometry.ways == 0)
		return 0;
	return ktlb_fail(
		error, EINVAL,
		"%s cannot have %u entries in %u ways: give 1 to %u ways, and a multiple of that up to %u entries",
		name, geometry.entries, geometry.ways, MAX_WAYS, MAX_ENTRIES);
}

int ktlb_config_check(const struct ktlb_config *config, const char *schemes,
		      struct ktlb_error *error)
{
	struct spec specs[MAX_SCHEMES];

	if (check_geometry(config->l1, "L1", false, error) ||
	    check_geometry(config->l1_huge, "the 2M L1", false, error) ||
	    check_geometry(config->l2, "L2", false, error) ||
	    check_geometry(config->cluster_regular, "cluster's regular array", true, error) ||
	    check_geometry(config->cluster, "the cluster array", true, error))
		return -EINVAL;
	if (!config->ranges || config->ranges > MAX_WAYS)
		return ktlb_fail(error, EINVAL, "rmm cannot have %u ranges: give 1 to %u",
				 config->ranges, MAX_WAYS);
	for (size_t i = 0; i < ARRAY_SIZE(config->walk_caches); i++) {
		if (config->walk_caches[i] > MAX_WAYS)
			return ktlb_fail(error, EINVAL,
					 "a walk cache cannot have %u entries: give 0 to %u",
					 config->walk_caches[i], MAX_WAYS);
	}
	if (!ktlb_paging_of(config->page_shift))
		return ktlb_fail(error, EINVAL,
				 "pages of 2^%u bytes are not modelled: use 4K, 16K or 64K",
				 config->page_shift);
	if (!config->k_interval || !config->anchor_interval)
		return ktlb_fail(error, EINVAL,
				 "an interval cannot be 0: give 1 instruction or more");
	if (config->knobs.theta_milli - 1 >= KTLB_THETA_ONE ||
	    config->knobs.psi - 1 >= KTLB_PSI_MAX)
		return ktlb_fail(error, EINVAL, "theta must be 0.001 to 1, and psi 1 to 8");
	return scheme_parse_list(schemes, specs, MAX_SCHEMES, error) < 0 ? -EINVAL : 0;
}
