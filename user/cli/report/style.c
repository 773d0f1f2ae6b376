// SPDX-License-Identifier: GPL-2.0
#include "cli/report/style.h"
#include "util/util.h"

#define CIRCLE "m-2.6 0a2.6 2.6 0 1 0 5.2 0a2.6 2.6 0 1 0-5.2 0"
#define SQUARE "m-2.3-2.3h4.6v4.6h-4.6z"
#define DIAMOND "m0-3.2l3.2 3.2-3.2 3.2-3.2-3.2z"
#define UP "m0-3.2l3 5.2h-6z"
#define DOWN "m0 3.2l3-5.2h-6z"
#define LEFT "m-3.2 0l5.2 3v-6z"
#define RIGHT "m3.2 0l-5.2 3v-6z"

struct style style_of_input(size_t number)
{
	/* The first seven are Okabe and Ito's, which colour-blind readers can tell apart. */
	static const char *const colours[NR_INPUT_STYLES] = {
		"#0072b2", "#e69f00", "#009e73", "#56b4e9", "#d55e00", "#cc79a7",
		"#f0e442", "#445566", "#332288", "#999933", "#882255", "#88ccaa",
		"#a6761d", "#aa99dd", "#115522", "#ffaabb", "#003355", "#99aabb",
		"#770000", "#bbcc33", "#aa44ff", "#ddcc99", "#00bbbb", "#ee3377",
	};
	static const char *const dashes[] = { NULL, "6 2", "2 2", "7 2 2 2", "11 3", "1 3" };

	return (struct style){ colours[number % NR_INPUT_STYLES],
			       dashes[number % ARRAY_SIZE(dashes)] };
}

struct style style_of_scheme(const char *name)
{
	/* The first whose name starts @name is taken. Related schemes have related colours. */
	static const struct {
		const char *name;
		struct style style;
	} known[] = {
		{ "base", { "#000000", NULL, CIRCLE } },
		{ "thp", { "#000000", "5 2", SQUARE } },
		{ "all-huge", { "#000000", "1.5 2", DIAMOND } },
		{ "rmm", { "#8c510a", NULL, UP } },
		{ "segment", { "#8c510a", "5 2", DOWN } },
		{ "colt", { "#4d9221", NULL, LEFT } },
		{ "cluster", { "#4d9221", "5 2", RIGHT } },
		{ "block", { "#4d9221", "1.5 2", SQUARE } },
		{ "anchor-static", { "#253494", NULL, SQUARE } },
		{ "anchor-dynamic", { "#253494", "5 2", DIAMOND } },
		{ "anchor", { "#253494", "1.5 2", CIRCLE } },
		{ "kalign2", { "#9350b0", "1.5 2", LEFT } },
		{ "kalign3", { "#9350b0", "5 2", RIGHT } },
		{ "kalign4", { "#9350b0", NULL, DOWN } },
		{ "kalign", { "#9350b0", "7 2 2 2", CIRCLE } },
		{ "kfit", { "#b8860b", "7 2 2 2", UP } },
		{ "kspan:", { "#cb181d", "5 2", CIRCLE } },
		{ "kspan", { "#cb181d", NULL, DIAMOND } },
	};

	for (size_t i = 0; i < ARRAY_SIZE(known); i++) {
		if (!strncmp(name, known[i].name, strlen(known[i].name)))
			return known[i].style;
	}
	return (struct style){ "#5f7f7f", "7 2 2 2", SQUARE };
}

struct style style_of_cpi_part(size_t part)
{
	static const char *const greys[] = { "#d0d0d0", "#909090", "#383838", "#686868" };

	return (struct style){ greys[part] };
}
