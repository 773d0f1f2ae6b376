// SPDX-License-Identifier: GPL-2.0
/* Notices for flags that would seem to have been tried, but change no figure. */
#include <strings.h>

#include "common/options.h"

static bool lists(const char *schemes, const char *name)
{
	do {
		size_t length;

		schemes += strspn(schemes, " ");
		length = strcspn(schemes, ",");
		if (length == strlen(name) && !strncasecmp(schemes, name, length))
			return true;
		schemes += length;
	} while (*schemes++);
	return false;
}

static bool is_varied(const struct settings *settings, const char *name)
{
	for (size_t i = 0; i < settings->nr_varied; i++) {
		if (!strncmp(settings->varied[i], word_of("%s=", name).s, strlen(name) + 1))
			return true;
	}
	return false;
}

static bool is_set(const struct settings *settings, const char *name)
{
	return settings_have(settings, name) || is_varied(settings, name);
}

void say_idle_flags(const struct settings *settings, const char *schemes)
{
	bool fixed_psi =
		lists(schemes, "kalign2") || lists(schemes, "kalign3") || lists(schemes, "kalign4");
	bool radix = settings->config.radix_walk, either = is_varied(settings, "walk");

	if (is_set(settings, "psi") && !lists(schemes, "kalign") &&
	    (fixed_psi || !lists(schemes, "kfit")))
		say("--psi changes %s%s: add kalign to --scheme",
		    lists(schemes, "kfit") ? "only kfit here" : "none of these schemes",
		    fixed_psi ? ", since kalign2, kalign3 and kalign4 have their own" : "");
	if (!radix && !either &&
	    (is_set(settings, "walk-caches") || is_set(settings, "reference-cycles")))
		say("--walk-caches and --reference-cycles change nothing in a flat walk: add --walk radix");
	if (radix && !either && is_set(settings, "miss-cycles"))
		say("--miss-cycles changes nothing in a radix walk: use --reference-cycles");
}
