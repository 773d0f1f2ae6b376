// SPDX-License-Identifier: GPL-2.0
/* The table of schemes, and their names. */
#include <ctype.h>
#include <stdio.h>
#include <strings.h>

#include "tlb/scheme.h"

static const struct {
	const struct scheme *scheme;
	const char *usage;
} table[] = {
	{ &scheme_base, "base" },
	{ &scheme_thp, "thp" },
	{ &scheme_rmm, "rmm" },
	{ &scheme_segment, "segment" },
	{ &scheme_colt, "colt" },
	{ &scheme_cluster, "cluster" },
	{ &scheme_block, "block:N (N is 2, 4, ... 256)" },
	{ &scheme_anchor, "anchor:D (D is 2, 4, ... 65536)" },
	{ &scheme_anchor_static, "anchor-static" },
	{ &scheme_anchor_dynamic, "anchor-dynamic" },
	{ &scheme_kalign_given, "kalign:4+7 (up to 8 different numbers from 1 to 16)" },
	{ &scheme_kalign, "kalign" },
	{ &scheme_kalign2, "kalign2" },
	{ &scheme_kalign3, "kalign3" },
	{ &scheme_kalign4, "kalign4" },
	{ &scheme_kfit, "kfit" },
};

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
