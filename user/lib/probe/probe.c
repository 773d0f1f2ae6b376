// SPDX-License-Identifier: GPL-2.0
/* Runs a probe, and makes a model of the TLB from it. */
#include <math.h>

#include "probe/probe.h"

#define MOST_BYTES (512UL << 20)
/* Timing cannot tell the ways. Most L1s are fully associative, and most L2s have this many. */
#define USUAL_L2_WAYS 8

/* The sizes that TLBs are built in, and enough beyond them to see a miss. */
static const unsigned int sizes[] = { 16,   24,	  32,	40,   48,   64,	  72,	96,   128,
				      160,  192,  256,	384,  512,  768,  1024, 1280, 1536,
				      2048, 2560, 3072, 4096, 5120, 6144, 8192, 12288 };

struct whole_probe {
	struct ktlb_probe out;
	struct ktlb_probe_step steps[ARRAY_SIZE(sizes)];
};

struct ktlb_probe *ktlb_probe_run(unsigned int milliseconds, struct ktlb_error *error)
{
	struct whole_probe *whole = ktlb_zalloc(sizeof(*whole), error);
	struct ktlb_probe *probe;

	if (!whole)
		return NULL;
	probe = &whole->out;
	probe->paging = ktlb_paging_here();
	probe->steps = whole->steps;
	for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
		if (sizes[i] <= MOST_BYTES >> probe->paging->page_shift)
			whole->steps[probe->nr_steps++].pages = sizes[i];
	}
	if (chase_measure(probe->paging, whole->steps, probe->nr_steps, milliseconds,
			  &probe->cycle_ns)) {
		free(whole);
		ktlb_no_memory(error);
		return NULL;
	}
	steps_interpret(probe);
	cpu_identify(probe);
	return probe;
}

void ktlb_probe_free(struct ktlb_probe *probe)
{
	free(probe);
}

/*
 * A hypervisor may make CPUID up, and some CPUs understate their own arrays. So it is trusted where
 * the timing bears it out, or on bare metal where the timing shows nothing. The timing can fall
 * further short than over, since the chase shares the TLB with whatever else runs on the core.
 */
static bool is_trusted(const struct ktlb_probe *probe, struct ktlb_geometry stated,
		       unsigned int timed)
{
	if (!stated.ways || !stated.entries || stated.entries % stated.ways)
		return false;
	if (!timed)
		return !probe->virtual_machine;
	return 2 * timed >= stated.entries && 3 * timed <= 4 * stated.entries;
}

static unsigned int cycles_of(const struct ktlb_probe *probe, double ns)
{
	return (unsigned int)fmax(1, round(ns / probe->cycle_ns));
}

int ktlb_config_set_probed(struct ktlb_config *config, const struct ktlb_probe *probe,
			   struct ktlb_error *error)
{
	bool trust_l1 = is_trusted(probe, probe->stated_l1, probe->l1_entries);
	bool trust_l2 = is_trusted(probe, probe->stated_l2, probe->l2_entries);

	if (!probe->l2_entries && !(trust_l1 && trust_l2))
		return ktlb_fail(
			error, ENODATA,
			"timing shows no clear TLB on this machine, which may be emulated or busy: try again, or name a CPU");
	config->l1 = trust_l1 ? probe->stated_l1 :
				(struct ktlb_geometry){ probe->l1_entries, probe->l1_entries };
	config->l2 = trust_l2 ? probe->stated_l2 :
				(struct ktlb_geometry){ probe->l2_entries, USUAL_L2_WAYS };
	if (trust_l1 && is_trusted(probe, probe->stated_l1_huge, probe->stated_l1_huge.entries))
		config->l1_huge = probe->stated_l1_huge;
	/* Where the host's frames are scattered, a guest's contiguous ones do not coalesce. */
	config->hardware_block = probe->huge_reach == KTLB_REACH_SAME ? 0 : probe->stated_block;
	if (probe->l2_entries) {
		config->regular_cycles = cycles_of(probe, probe->l2_hit_ns);
		config->coalesced_cycles = config->regular_cycles;
		config->miss_cycles = cycles_of(probe, probe->miss_ns);
	}
	return 0;
}
