// SPDX-License-Identifier: GPL-2.0
#include "cli/watch_print.h"

/* Text leaves out a wait shorter than this. */
#define NOTABLE_MS 1000

static const char *const counters[] = { "mapped_pages", "chunks",     "aligned_entries",
					"full_scans",	"updates",    "entries_rewritten",
					"shootdowns",	"lost_events" };
static const char *const later_columns[] = { "skipped_hooks", "missed_pages", "lag_ms",
					     "distinct_pages", "distinct_pages_age_ms" };

static size_t length_of(const json_t *line, const char *key)
{
	return json_array_size(json_object_get(line, key));
}

static void print_heading(FILE *out, const json_t *line)
{
	size_t nr_missing = length_of(line, "missing_hooks");

	if (*get_text(line, "target"))
		fputs(text_safe(get_text(line, "target"), false).s, out);
	else
		fprintf(out, "PID %llu (%s)", get_count(line, "pid"),
			text_safe(get_text(line, "name"), false).s);
	fprintf(out, ", source %s, hooks %s", get_text(line, "source"),
		*get_text(line, "hooks") ? get_text(line, "hooks") : "none (periodic rescans)");
	for (size_t i = 0; i < nr_missing; i++)
		fprintf(out, "%s%s", i ? ", " : " (missing ",
			json_string_value(
				json_array_get(json_object_get(line, "missing_hooks"), i)));
	fputs(nr_missing ? "): " : ": ", out);
}

static void print_from(FILE *out, const json_t *line, const char *key, u64 least)
{
	if (json_is_integer(json_object_get(line, key)) && get_count(line, key) >= least)
		fprintf(out, " %s=%llu", key, get_count(line, key));
}

void watch_print_text(FILE *out, const json_t *line, const json_t *last)
{
	const char *cause;
	json_t *count;

	if (!last)
		print_heading(out, line);
	fprintf(out, "K={%s}", get_k(line, "k") ? word_k(get_k(line, "k")).s : "");
	for (size_t i = 0; i < ARRAY_SIZE(counters); i++)
		print_from(out, line, counters[i], 0);
	print_from(out, line, "skipped_hooks", 1);
	print_from(out, line, "missed_pages", 1);
	print_from(out, line, "lag_ms", NOTABLE_MS);
	if (*get_text(line, "target")) {
		fprintf(out, " processes=%zu", length_of(line, "processes"));
		print_from(out, line, "distinct_pages", 0);
		print_from(out, line, "distinct_pages_age_ms", NOTABLE_MS);
	}
	print_from(out, line, "stale_pages", 0);
	json_object_foreach(json_object_get(line, "events"), cause, count) {
		u64 fresh = json_integer_value(count) -
			    get_count(json_object_get(last, "events"), cause);

		if (fresh)
			fprintf(out, " %s+%llu", cause, fresh);
	}
	fputc('\n', out);
}

static void print_cell(FILE *out, bool header, const json_t *object, const char *key)
{
	fputc(',', out);
	if (header)
		fputs(key, out);
	else if (json_is_integer(json_object_get(object, key)))
		fprintf(out, "%llu", get_count(object, key));
}

static void print_row(FILE *out, bool header, const json_t *line)
{
	if (header)
		fputs("time,k", out);
	else
		fprintf(out, "%.3f,%s", get_number(line, "time"),
			get_k(line, "k") ? word_k(get_k(line, "k")).s : "");
	for (size_t i = 0; i < ARRAY_SIZE(counters); i++)
		print_cell(out, header, line, counters[i]);
	for (int cause = 0; cause < KTLB_NR_CAUSES; cause++)
		print_cell(out, header, json_object_get(line, "events"), ktlb_cause_name(cause));
	if (json_object_get(line, "stale_pages"))
		print_cell(out, header, line, "stale_pages");
	for (size_t i = 0; i < ARRAY_SIZE(later_columns); i++)
		print_cell(out, header, line, later_columns[i]);
	if (header)
		fputs(",processes\n", out);
	else
		fprintf(out, ",%zu\n", length_of(line, "processes"));
}

void watch_print_csv(FILE *out, const json_t *line, const json_t *last)
{
	if (!last)
		print_row(out, true, line);
	print_row(out, false, line);
}
