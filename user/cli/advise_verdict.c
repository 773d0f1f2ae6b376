// SPDX-License-Identifier: GPL-2.0
/* The answer in a few sentences, for a reader who will read no further. */
#include <math.h>

#include "cli/advise.h"
#include "common/evidence.h"

#define NOTABLE_SHARE 0.1

struct word word_mpki(double mpki)
{
	return word_fixed(mpki, mpki < 0.1 ? 3 : mpki < 1 ? 2 : mpki < 100 ? 1 : 0);
}

static struct word bytes_of(const json_t *advice, const char *key)
{
	return word_bytes(get_number(advice, key));
}

/* Whole percents, but never 100 for less than all. */
static struct word saved_word(const json_t *advice, const char *key)
{
	double left = get_number(advice, key), percent = round(100 * fmax(1 - left, 0));

	if (percent == 100 && left > 0)
		return word_of("over 99%%");
	return word_of("%s%.0f%%", get_flag(advice, "estimated") ? "about " : "", percent);
}

/* A sentence on why the figures may be far off, or NULL. */
static const char *doubt_of(const json_t *advice)
{
	if (get_count(advice, "isolated_samples"))
		return "This is rough: isolated samples do not show how often the TLB misses.";
	if (get_number(advice, "mpki_error") > get_number(advice, "mpki") / 2)
		return "This is rough, since the bursts differ widely: raise --duration.";
	if (get_count(advice, "nr_bursts") && get_flag(advice, "worthwhile") &&
	    burst_misses_are_few(get_number(advice, "mpki"), get_number(advice, "mpki_error")))
		return "This is rough, since bursts overstate misses that are so few: check it with 'ktlb advise -- CMD'.";
	return NULL;
}

/* The share of the saving in regions where no setting could give a huge page. */
static double share_out_of_reach(const json_t *advice)
{
	double all = 0, blocked = 0;
	const json_t *region;
	size_t i;

	json_array_foreach(json_object_get(advice, "regions"), i, region) {
		const char *obstacle = get_text(region, "obstacle");

		all += get_number(region, "misses_saved");
		if (!strcmp(obstacle, "vma-too-small") || !strcmp(obstacle, "vma-unaligned") ||
		    !strcmp(obstacle, "file"))
			blocked += get_number(region, "misses_saved");
	}
	return blocked / all;
}

static void tell_too_little(FILE *out, const json_t *advice)
{
	if (!get_flag(advice, "estimated"))
		fputs("There is no advice, since no access was seen. Check that the program ran, and that --skip left some of it.",
		      out);
	else
		fprintf(out,
			"There is no advice, since too little was seen (%llu %s). Put the program under its usual load, or raise --duration.",
			get_count(advice, "isolated_samples") ?: get_count(advice, "nr_bursts"),
			get_count(advice, "isolated_samples") ? "samples" : "bursts");
}

static void tell_no_help(FILE *out, const json_t *advice)
{
	double mpki = get_number(advice, "mpki"),
	       least = get_number(advice, "relative_misses_least");
	double cycles = get_number(json_object_get(advice, "model"), "miss_cycles");
	bool has_them = 2 * get_count(advice, "huge_bytes") > get_count(advice, "resident_bytes");

	fprintf(out, "%s pages would %snot help.", has_them ? "More huge" : "Huge",
		doubt_of(advice) ? "probably " : "");
	if (!get_count(advice, "misses"))
		fputs(" No access missed in the TLB.", out);
	else if (isnan(mpki))
		fprintf(out, " They would save only %s of the TLB misses.",
			saved_word(advice, "relative_misses_least").s);
	else
		fprintf(out,
			" The program has %s TLB misses per 1,000 instructions, and they would save only %s of those, or %s cycles.",
			word_mpki(mpki).s, word_mpki(mpki * fmax(1 - least, 0)).s,
			word_fixed(mpki * fmax(1 - least, 0) * cycles, 1).s);
	if (has_them && !doubt_of(advice))
		fprintf(out, " It has them already for %s of its %s.",
			bytes_of(advice, "huge_bytes").s, bytes_of(advice, "resident_bytes").s);
}

/* A sentence, but for its first word. */
static void tell_gain(FILE *out, const json_t *advice)
{
	if (!get_count(advice, "bytes")) {
		fprintf(out,
			" all of its memory huge would save %s of the TLB misses, but none that helps fits in a budget of %s.",
			saved_word(advice, "relative_misses_least").s,
			bytes_of(advice, "budget_bytes").s);
		return;
	}
	fprintf(out, " %s huge, where %s is resident, would save %s of the TLB misses",
		bytes_of(advice, "bytes").s, bytes_of(advice, "resident_bytes").s,
		saved_word(advice, "relative_misses_after").s);
	if (!isnan(get_number(advice, "mpki")))
		fprintf(out, " (from %s to %s per 1,000 instructions)",
			word_mpki(get_number(advice, "mpki")).s,
			word_mpki(get_number(advice, "mpki_after")).s);
	if (get_count(advice, "added_bytes"))
		fprintf(out, " and add %s.", bytes_of(advice, "added_bytes").s);
	else
		fputs(" and add no memory.", out);
}

static void tell_help(FILE *out, const json_t *advice)
{
	double cycles = get_number(json_object_get(advice, "model"), "miss_cycles");
	double saved = get_number(advice, "mpki") - get_number(advice, "mpki_after");
	bool no_reach = json_is_false(json_object_get(advice, "huge_pages_extend_reach"));

	if (no_reach)
		fprintf(out,
			"Huge pages do not extend this machine's TLB reach, as in a VM whose host uses small pages: a miss would remain, and take %.0f ns in place of %.0f. Where they do, making",
			get_number(advice, "huge_miss_ns"), get_number(advice, "miss_ns"));
	else
		fprintf(out, "Huge pages %s help. Making", doubt_of(advice) ? "may" : "would");
	tell_gain(out, advice);
	if (share_out_of_reach(advice) >= NOTABLE_SHARE)
		fprintf(out,
			" But %.0f%% of that saving needs the program to map its memory differently.",
			100 * share_out_of_reach(advice));
	else if (saved > 0 && !no_reach && !doubt_of(advice))
		fprintf(out, " At %.0f cycles a miss, that is %.0f cycles per 1,000 instructions.",
			cycles, saved * cycles);
}

struct line verdict_of(const json_t *advice)
{
	struct line line = { "" };
	FILE *out = fmemopen(line.s, sizeof(line.s) - 1, "w");

	if (!out)
		exit(fail(KTLB_NO_MEMORY));
	if (json_is_null(json_object_get(advice, "worthwhile"))) {
		tell_too_little(out, advice);
	} else {
		(get_flag(advice, "worthwhile") ? tell_help : tell_no_help)(out, advice);
		if (doubt_of(advice))
			fprintf(out, " %s", doubt_of(advice));
	}
	fclose(out);
	return line;
}
