// SPDX-License-Identifier: GPL-2.0
/* The data TLBs that CPUID describes. */
#include <cpuid.h>

#include "probe/probe.h"

#define BITS(value, high, low) ((value) >> (low) & ((2U << ((high) - (low))) - 1))

#define ZEN3_FAMILY 0x19
#define ZEN3_BLOCK 4
#define MAX_SUBLEAVES 64

struct registers {
	unsigned int eax, ebx, ecx, edx;
};

/* Zeros for a leaf that the CPU lacks. */
static struct registers cpuid(unsigned int leaf, unsigned int subleaf)
{
	struct registers r = { 0 };

	__get_cpuid_count(leaf, subleaf, &r.eax, &r.ebx, &r.ecx, &r.edx);
	return r;
}

/* 0xff ways stand for a fully associative array. */
static struct ktlb_geometry amd_l1(unsigned int word)
{
	unsigned int entries = BITS(word, 23, 16), ways = BITS(word, 31, 24);

	return (struct ktlb_geometry){ entries, ways == 0xff ? entries : ways };
}

static void identify_amd(struct ktlb_probe *probe)
{
	static const unsigned int ways_of_code[16] = { 0, 1, 2, 3, 4, 6, 8, 0, 16, 0, 32, 48, 64 };
	unsigned int version = cpuid(1, 0).eax, l2 = cpuid(0x80000006, 0).ebx;
	bool counts_in_32s = BITS(cpuid(0x80000021, 0).eax, 14, 14);

	probe->stated_l1 = amd_l1(cpuid(0x80000005, 0).ebx);
	probe->stated_l1_huge = amd_l1(cpuid(0x80000005, 0).eax);
	probe->stated_l2 = (struct ktlb_geometry){ BITS(l2, 27, 16) * (counts_in_32s ? 32 : 1),
						   ways_of_code[BITS(l2, 31, 28)] };
	if (BITS(version, 11, 8) + BITS(version, 27, 20) >= ZEN3_FAMILY)
		probe->stated_block = ZEN3_BLOCK;
}

/* Leaf 0x18 has a subleaf for each array. CPUs before Ice Lake lack it. */
static void identify_intel(struct ktlb_probe *probe)
{
	enum {
		DATA = 1,
		UNIFIED = 3,
		LOADS = 4
	};
	unsigned int last = ktlb_min(cpuid(0x18, 0).eax, MAX_SUBLEAVES);

	for (unsigned int subleaf = 0; subleaf <= last; subleaf++) {
		struct registers r = cpuid(0x18, subleaf);
		unsigned int type = BITS(r.edx, 4, 0), level = BITS(r.edx, 7, 5);
		unsigned int ways = BITS(r.ebx, 31, 16);
		bool has_4k = BITS(r.ebx, 0, 0), has_2m = BITS(r.ebx, 1, 1);

		if (type != DATA && type != UNIFIED && type != LOADS)
			continue;
		if (level == 1 && has_4k)
			probe->stated_l1 = (struct ktlb_geometry){ ways * r.ecx, ways };
		if (level == 1 && has_2m)
			probe->stated_l1_huge = (struct ktlb_geometry){ ways * r.ecx, ways };
		/* Base pages may have two arrays, which count as one with the ways of both. */
		if (level == 2 && has_4k) {
			probe->stated_l2.entries += ways * r.ecx;
			probe->stated_l2.ways += ways;
		}
	}
}

void cpu_identify(struct ktlb_probe *probe)
{
	unsigned int vendor = cpuid(0, 0).ebx;

	probe->virtual_machine = BITS(cpuid(1, 0).ecx, 31, 31);
	if (vendor == signature_AMD_ebx)
		identify_amd(probe);
	else if (vendor == signature_INTEL_ebx)
		identify_intel(probe);
}
