// SPDX-License-Identifier: GPL-2.0
/* The table of schemes, and their names. */
#include <ctype.h>
#include <stdio.h>
#include <strings.h>

#include "schemes/schemes.h"

static const struct {
	const struct scheme *scheme;
	const char *usage, *meaning;
} table[] = {
	{ &scheme_base, "base", "a plain TLB with no huge pages; the others are compared to it" },
	{ &scheme_thp, "thp", "a plain TLB with the huge pages that the process has now" },
	{ &scheme_rmm, "rmm", "Redundant Memory Mappings: 32 more entries, each a whole chunk" },
	{ &scheme_segment, "segment", "Direct Segment: the largest chunk needs no entry" },
	{ &scheme_colt, "colt", "CoLT: an entry covers up to 8 contiguous pages" },
	{ &scheme_cluster, "cluster", "an entry covers up to 8 pages whose frames lie together" },
	{ &scheme_block, "block:N (N is 2, 4, ... 256)",
	  "as in AMD and Arm CPUs: an entry covers an aligned block of N" },
	{ &scheme_anchor, "anchor:D (D is 2, 4, ... 65536)",
	  "every Dth page has an entry that covers the pages after it" },
	{ &scheme_anchor_static, "anchor-static",
	  "the anchor:D that missed least over the whole run" },
	{ &scheme_anchor_dynamic, "anchor-dynamic",
	  "anchor:D, with D chosen from the sizes of the chunks" },
	{ &scheme_kalign_given, "kalign:4+7 (up to 8 different numbers from 1 to 16)",
	  "K-bit Aligned: anchors at several distances, here 2^4 and 2^7" },
	{ &scheme_kalign, "kalign",
	  "K-bit Aligned, with K chosen from chunk sizes by theta and psi" },
	{ &scheme_kalign2, "kalign2", "kalign with at most 2 distances" },
	{ &scheme_kalign3, "kalign3", "kalign with at most 3 distances" },
	{ &scheme_kalign4, "kalign4", "kalign with at most 4 distances" },
	{ &scheme_kfit, "kfit", "K-bit Aligned, with the K that needs the fewest entries" },
	{ &scheme_kspan, "kspan",
	  "an entry is any part of a rising or falling run; three sets are read at once" },
	{ &scheme_kspan_changed, "kspan:lru+serial (any of rising, lru, modulo, widest and serial)",
	  "kspan without some of its ideas: rising, lru, modulo, widest, serial" },
	{ &scheme_all_huge, "all-huge",
	  "a plain TLB, if every page were huge: the most that huge pages could do" },
};

const char *ktlb_usual_schemes(void)
{
	return KTLB_DEFAULT_SCHEMES ",kspan,all-huge";
}

const char *ktlb_scheme_usage(size_t index, const char **meaning)
{
	if (index >= ARRAY_SIZE(table))
		return NULL;
	*meaning = table[index].meaning;
	return table[index].usage;
}

bool scheme_parse_power(const char *text, unsigned int max_bits, unsigned int *bits)
{
	char *end;
	unsigned long n = strtoul(text, &end, 10);

	if (!isdigit((u8)*text) || *end || n < 2 || n > 1UL << max_bits || n & (n - 1))
		return false;
	*bits = __builtin_ctzl(n);
	return true;
}

static int parse_one(struct spec *spec, struct ktlb_error *error)
{
	char known[512] = "";

	for (size_t i = 0; i < ARRAY_SIZE(table); i++) {
		const struct scheme *scheme = table[i].scheme;
		size_t length = strlen(scheme->name), used = strlen(known);

		snprintf(known + used, sizeof(known) - used, "%s%.*s", i ? ", " : "",
			 (int)strcspn(table[i].usage, " "), table[i].usage);
		if (strncasecmp(spec->name, scheme->name, length + !scheme->parse) != 0)
			continue;
		spec->scheme = scheme;
		spec->argument = scheme->argument;
		if (!scheme->parse || scheme->parse(spec->name + length, &spec->argument))
			return 0;
		return ktlb_fail(error, EINVAL, "bad scheme '%s': write %s", spec->name,
				 table[i].usage);
	}
	return ktlb_fail(error, EINVAL, "unknown scheme '%s': choose from %s", spec->name, known);
}

int scheme_parse_list(const char *list, struct spec *specs, size_t room, struct ktlb_error *error)
{
	size_t nr = 0;

	do {
		size_t length;
		bool repeated = false;
		int err;

		if (nr == room)
			return ktlb_fail(error, EINVAL, "too many schemes: name at most %zu", room);
		list += strspn(list, " ");
		length = strcspn(list, ",");
		snprintf(specs[nr].name, sizeof(specs[nr].name), "%.*s", (int)length, list);
		list += length;
		err = parse_one(&specs[nr], error);
		if (err)
			return err;
		for (size_t i = 0; i < nr; i++)
			repeated |= !strcmp(specs[i].name, specs[nr].name);
		nr += !repeated;
	} while (*list++);
	return (int)nr;
}
