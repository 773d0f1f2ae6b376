// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "cli/advise.h"
#include "common/model.h"

#define COLUMNS 80
#define LISTED_REGIONS 8
#define CURVE_ROWS 5
#define BAR_COLUMNS 30

/* Breaks @text between words. Its first line starts with @first, and the others as far in. */
static void print_wrapped(FILE *out, const char *first, const char *text)
{
	int indent = fprintf(out, "%s", first), column = indent;

	while (*text) {
		int length = (int)strcspn(text, " ");

		if (column > indent && column + 1 + length > COLUMNS)
			column = fprintf(out, "\n%*s", indent, "") - 1;
		column += fprintf(out, "%s%.*s", column > indent ? " " : "", length, text);
		text += length + strspn(text + length, " ");
	}
	fputc('\n', out);
}

static struct word share_saved(const json_t *advice, double misses)
{
	return word_percent(misses / get_number(advice, "misses"));
}

static void print_region(FILE *out, const json_t *advice, const json_t *region)
{
	const char *vma = get_text(region, "vma");

	if (!*vma)
		vma = json_is_null(json_object_get(region, "vma")) ? "-" : "[anon]";
	fprintf(out, "%7llu %14s %9s %9s %6s  %-13s  %s", get_count(region, "pid"),
		get_text(region, "start"), word_bytes(get_number(region, "bytes")).s,
		word_bytes(get_number(region, "added_bytes")).s,
		share_saved(advice, get_number(region, "misses_saved")).s,
		get_text(region, "obstacle"), text_safe(vma, false).s);
	if (get_count(region, "nr_processes") > 1)
		fprintf(out, ", in %llu processes", get_count(region, "nr_processes"));
	fputc('\n', out);
}

/* The regions that the text has room for: those that save most, still best first. */
struct listing {
	const json_t *at[LISTED_REGIONS + 1];
	size_t nr;
};

static struct listing listing_of(const json_t *advice)
{
	struct listing listing = { 0 };
	const json_t *region;
	size_t i;

	json_array_foreach(json_object_get(advice, "regions"), i, region) {
		size_t least = 0;

		listing.at[listing.nr++] = region;
		if (listing.nr <= LISTED_REGIONS)
			continue;
		for (size_t n = 1; n < listing.nr; n++) {
			if (get_count(listing.at[n], "misses_saved") <=
			    get_count(listing.at[least], "misses_saved"))
				least = n;
		}
		for (listing.nr--; least < listing.nr; least++)
			listing.at[least] = listing.at[least + 1];
	}
	return listing;
}

static void print_regions(FILE *out, const json_t *advice, const struct listing *listing)
{
	const json_t *regions = json_object_get(advice, "regions"), *region;
	double rest_saved = 0, rest_bytes = 0;
	size_t i, printed = 0;

	if (listing->nr)
		fprintf(out, "\n%7s %14s %9s %9s %6s  %-13s  %s\n", "PID", "start", "size", "adds",
			"saves", "obstacle", "VMA");
	json_array_foreach(regions, i, region) {
		if (printed < listing->nr && region == listing->at[printed]) {
			print_region(out, advice, listing->at[printed++]);
			continue;
		}
		rest_saved += get_number(region, "misses_saved");
		rest_bytes += get_number(region, "bytes");
	}
	if (i > printed)
		fprintf(out, "and %zu more, of %s in all, which save %s: --format csv lists them\n",
			i - printed, word_bytes(rest_bytes).s, share_saved(advice, rest_saved).s);
}

/* Whether no region before the one at @index has its value for @key. */
static bool is_first_with(const struct listing *listing, size_t index, const char *key)
{
	const char *value = get_text(listing->at[index], key);

	for (size_t i = 0; i < index; i++) {
		if (!strcmp(value, get_text(listing->at[i], key)))
			return false;
	}
	return *value;
}

static void print_remedies(FILE *out, const struct listing *listing)
{
	for (size_t i = 0; i < listing->nr; i++) {
		const json_t *region = listing->at[i];
		bool has_switch = is_first_with(listing, i, "program_remedy");
		struct line heading;

		if (!has_switch && !is_first_with(listing, i, "obstacle"))
			continue;
		snprintf(heading.s, sizeof(heading.s), "%s: %s", get_text(region, "obstacle"),
			 get_text(region, "explanation"));
		fputc('\n', out);
		print_wrapped(out, "", heading.s);
		if (has_switch)
			print_wrapped(out, "  - ", get_text(region, "program_remedy"));
		print_wrapped(out, "  - ", get_text(region, "remedy"));
	}
}

static void print_point(FILE *out, const json_t *advice, size_t index)
{
	const json_t *point = json_array_get(json_object_get(advice, "curve"), index);
	const json_t *folios = json_array_get(json_object_get(advice, "folio_curve"), index);
	double left = get_number(point, "relative_misses");
	int columns = (int)lround(fmin(left, 1) * BAR_COLUMNS);
	bool chosen = index && get_count(point, "bytes") == get_count(advice, "bytes");

	fprintf(out, "%10s %11s", word_bytes(get_number(point, "bytes")).s, word_percent(left).s);
	if (folios)
		fprintf(out, " %18s", word_percent(get_number(folios, "relative_misses")).s);
	fprintf(out, "%.*s%s\n", columns ? columns + 2 : 0, "  ##############################",
		chosen ? "  <- advised" : "");
}

/* A few points that are well apart in misses, with the advised one and the last. */
static void print_curve(FILE *out, const json_t *advice)
{
	const json_t *curve = json_object_get(advice, "curve"), *point;
	double step = (1 - get_number(advice, "relative_misses_least")) / CURVE_ROWS, last = 2;
	size_t i;

	if (json_array_size(curve) < 2 ||
	    !(get_flag(advice, "worthwhile") || get_count(advice, "bytes")))
		return;
	fprintf(out, "\n%10s %11s", "made huge", "misses left");
	if (get_count(advice, "folio_bytes"))
		fprintf(out, " %18s",
			word_of("with %lluK folios", get_count(advice, "folio_bytes") >> 10).s);
	fputc('\n', out);
	json_array_foreach(curve, i, point) {
		if (get_number(point, "relative_misses") > last - step &&
		    get_count(point, "bytes") != get_count(advice, "bytes") &&
		    i + 1 < json_array_size(curve))
			continue;
		print_point(out, advice, i);
		last = get_number(point, "relative_misses");
	}
}

/* Each reason once, with the first few of its regions. */
static void print_failures(FILE *out, const json_t *regions)
{
	json_t *by_reason = json_object(), *region, *failed;
	const char *reason;
	size_t i;

	json_array_foreach(regions, i, region) {
		reason = get_text(region, "failure");
		if (*reason && !json_object_get(by_reason, reason))
			json_object_set_new(by_reason, reason, json_array());
		if (*reason)
			json_array_append(json_object_get(by_reason, reason), region);
	}
	json_object_foreach(by_reason, reason, failed) {
		print_wrapped(out, "Failed: ", reason);
		for (i = 0; i < ktlb_min(json_array_size(failed), LISTED_REGIONS); i++) {
			region = json_array_get(failed, i);
			fprintf(out, "  %s of %s in PID %llu\n",
				word_bytes(get_number(region, "bytes") -
					   get_number(region, "collapsed_bytes"))
					.s,
				get_text(region, "start"), get_count(region, "pid"));
		}
		if (i < json_array_size(failed))
			fprintf(out, "  and %zu more: --format csv lists them\n",
				json_array_size(failed) - i);
	}
	json_decref(by_reason);
}

static void print_applied(FILE *out, const json_t *advice)
{
	const json_t *applied = json_object_get(advice, "applied");

	if (!applied)
		return;
	fprintf(out, "\nCollapsed %s of %s.\n",
		word_bytes(get_number(applied, "collapsed_bytes")).s,
		word_bytes(get_number(advice, "bytes")).s);
	print_failures(out, json_object_get(advice, "regions"));
	if (!get_count(applied, "collapsed_bytes"))
		return;
	fprintf(out, "Misses left: %s predicted, ",
		word_percent(get_number(applied, "relative_misses_predicted")).s);
	if (isnan(get_number(applied, "relative_misses_measured")))
		fputs("and too little was then seen to measure them.\n", out);
	else
		fprintf(out, "%s in the model when sampled again.\n",
			word_percent(get_number(applied, "relative_misses_measured")).s);
}

static void print_basis(FILE *out, const json_t *advice)
{
	fprintf(out, "\nTLB: %s. ", model_name(advice).s);
	if (get_count(advice, "isolated_samples"))
		fprintf(out, "Estimated from %s isolated samples.\n",
			word_count(get_count(advice, "isolated_samples")).s);
	else if (!get_flag(advice, "estimated"))
		fprintf(out, "From a trace of %s instructions.\n",
			word_brief(get_number(advice, "instructions")).s);
	else if (isnan(get_number(advice, "relative_misses_after_error")))
		fprintf(out, "From %s bursts.\n", word_count(get_count(advice, "nr_bursts")).s);
	else
		fprintf(out,
			"Estimated from %s bursts.\n90%% intervals: MPKI now %s ±%s; misses left %s ±%.1f points.\n",
			word_count(get_count(advice, "nr_bursts")).s,
			word_mpki(get_number(advice, "mpki")).s,
			word_mpki(get_number(advice, "mpki_error")).s,
			word_percent(get_number(advice, "relative_misses_after")).s,
			100 * get_number(advice, "relative_misses_after_error"));
	if (get_flag(advice, "incomplete"))
		print_wrapped(out, "", text_safe(get_text(advice, "notice"), false).s);
}

void print_advice(FILE *out, const json_t *advice)
{
	struct listing listing = listing_of(advice);

	print_wrapped(out, "", get_text(advice, "verdict"));
	print_regions(out, advice, &listing);
	print_remedies(out, &listing);
	print_curve(out, advice);
	print_applied(out, advice);
	print_basis(out, advice);
}

void print_advice_csv(FILE *out, const json_t *advice)
{
	static const char *const keys[] = {
		"pid",	    "name",   "nr_processes",	"start",	   "end",
		"bytes",    "vma",    "misses",		"misses_saved",	   "added_bytes",
		"obstacle", "remedy", "program_remedy", "collapsed_bytes", "failure"
	};
	const json_t *region;
	size_t i;

	for (size_t n = 0; n < ARRAY_SIZE(keys); n++)
		fprintf(out, "%s,", keys[n]);
	fputs("tlb,verdict\n", out);
	json_array_foreach(json_object_get(advice, "regions"), i, region) {
		for (size_t n = 0; n < ARRAY_SIZE(keys); n++) {
			if (json_is_integer(json_object_get(region, keys[n])))
				fprintf(out, "%llu", get_count(region, keys[n]));
			else
				text_csv(out, get_text(region, keys[n]));
			fputc(',', out);
		}
		text_csv(out, model_name(advice).s);
		fputc(',', out);
		text_csv(out, i ? "" : get_text(advice, "verdict"));
		fputc('\n', out);
	}
	if (!i)
		say("%s", get_text(advice, "verdict"));
}
