// SPDX-License-Identifier: GPL-2.0
#include "common/this_cpu.h"

#define PROBE_MS 500

static struct ktlb_probe *probe;

int this_cpu_configure(struct ktlb_config *config, struct ktlb_error *error)
{
	if (!probe)
		probe = ktlb_probe_run(PROBE_MS, error);
	return probe ? ktlb_config_set_probed(config, probe, error) : ktlb_error_code(error);
}

const struct ktlb_probe *this_cpu_probe(void)
{
	return probe;
}
