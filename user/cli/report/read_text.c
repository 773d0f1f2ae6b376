// SPDX-License-Identifier: GPL-2.0
/*
 * Records from the text that ktlb prints for people: scans, results, frames and watches. Each kind
 * of line has a pattern. Other lines are passed over, since a traced command's own may be among
 * them. The figures are as exact as they were printed.
 */
#include <math.h>
#include <regex.h>

#include "cli/report/read_text.h"

#define COUNT "([0-9][0-9,]*)"
#define FIGURE "~?([0-9.]+%?|-)"
#define INTERVAL "( ±([0-9.]+))?"
#define SIZE "~?([0-9.]+ [KMGTPE]iB|-)"
#define SUBJECT "(PID ([0-9]+) \\((.*)\\)|.*), source ([a-z]+)"

struct line_kind {
	const char *pattern;
	enum text_part part; /* that the line must be in; ANY_PART for a line that starts one */
	int (*take)(struct text_reader *reader, char *const match[], struct ktlb_error *error);
};

static const struct line_kind kinds[] = {
	{ "^" SUBJECT "$", ANY_PART, text_scan_heading },
	{ "^(" SUBJECT ", )?(.*: )?K=\\{[0-9 ]*\\}.* mapped_pages=([0-9]+) chunks=([0-9]+)",
	  ANY_PART, text_watch_line },
	{ "^" COUNT " accesses \\(" COUNT " unmapped\\)( in " COUNT
	  " instructions)?; (sampler|format) ([^;]*); mapping (.*)$",
	  ANY_PART, text_result_heading },

	{ "^" COUNT " pages \\(" SIZE "\\) in " COUNT " chunks", IN_SCAN, text_scan_size },
	{ "^target: (.*)$", IN_SCAN, text_scan_target },
	{ "^" COUNT " distinct pages ", IN_SCAN, text_scan_distinct },
	{ "^ *[0-9][-+0-9KMGTP]* +[-0-9]+\\*? +" COUNT " +" COUNT " +" FIGURE "( #+)?$", IN_SCAN,
	  text_scan_bucket },
	{ "^ *[0-9]+ +" SIZE " +" COUNT " ", IN_SCAN, text_scan_process },

	{ "^modelled TLB: ([^ ]+) \\(L1 ([0-9]+):([0-9]+), L2 ([0-9]+):([0-9]+)\\)$", IN_RESULT,
	  text_result_model },
	{ "^the figures rest on " COUNT " bursts", IN_RESULT, text_result_bursts },
	{ "^thp has only the huge pages that are there now \\(" FIGURE, IN_RESULT,
	  text_result_huge_share },
	{ "^settings: (.*)$", IN_RESULT, text_result_settings },
	{ "^([a-z][^ ]*) +" COUNT " +" COUNT " +" FIGURE INTERVAL " +" FIGURE INTERVAL
	  "( +" FIGURE INTERVAL ")? +" SIZE " +" COUNT " +" FIGURE " +([0-9 ]+|-)$",
	  IN_RESULT, text_result_scheme },
	{ "^[a-z][^ ]* {2,}" COUNT " {2,}[0-9]", IN_RESULT, text_result_damaged },
	{ "^Those are the totals of " COUNT " processes", IN_RESULT, text_result_processes },
	{ "^ *([0-9]+) +" COUNT " +" COUNT " +" FIGURE " +" FIGURE " +" SIZE " +([^ ]+) +" FIGURE
	  "(  (.*))?$",
	  IN_RESULT, text_result_process },
	{ "^(" PEAK_NOTE ")|^(the figures rest on " COUNT
	  "|~ estimate)|^(too few .*|too much .*|a cache filtered.*)|^(The target has exited)",
	  IN_RESULT, text_result_note },
};

#define MAX_MATCHES 18

/* The patterns are compiled at their first use, and kept. */
static const regex_t *compiled(size_t kind)
{
	static regex_t patterns[ARRAY_SIZE(kinds)];
	static bool ready[ARRAY_SIZE(kinds)];

	if (!ready[kind] && regcomp(&patterns[kind], kinds[kind].pattern, REG_EXTENDED))
		exit(fail(KTLB_NO_MEMORY));
	ready[kind] = true;
	return &patterns[kind];
}

/* Text that was pasted from a web page or a mail can have no-break spaces. */
static void plain_spaces(char *line)
{
	char *to = line;

	for (const char *from = line; *from; from++, to++) {
		*to = *from;
		if (from[0] == '\xc2' && from[1] == '\xa0') {
			*to = ' ';
			from++;
		}
	}
	*to = 0;
}

bool input_is_ktlb_text(const struct input *input)
{
	char *text = strndup(input->at, input_left(input));
	bool found;

	if (!text)
		exit(fail(KTLB_NO_MEMORY));
	plain_spaces(text);
	found = strstr(text, "scheme              L1 misses ") || strstr(text, " mapped_pages=") ||
		strstr(text, TEXT_HISTOGRAM_HEADER);
	free(text);
	return found;
}

int text_flush(struct text_reader *reader, struct ktlb_error *error)
{
	const json_t *record = reader->record;
	u64 pages = 0;
	int err = 0;

	for (size_t i = 0; i < reader->bins.nr; i++)
		pages += reader->bins.at[i].size * reader->bins.at[i].count;
	/* With no size after it, what looked like a scan's heading was some other program's line.
	 */
	if (reader->part == IN_SCAN && !json_object_get(record, "chunks"))
		record = NULL;
	if (get_flag(record, "sizes_grouped") && pages != get_count(record, "mapped_pages"))
		err = text_damaged(reader, "the histogram before it does not add up", error);
	else if (reader->part == IN_RESULT && !json_array_size(json_object_get(record, "schemes")))
		err = text_damaged(reader, "the result before it has no schemes", error);
	else if (record)
		err = take_with_bins(reader->sets, reader->record, &reader->bins,
				     reader->input->name, error);
	json_decref(reader->record);
	reader->record = NULL;
	reader->bins.nr = 0;
	reader->part = ANY_PART;
	return err;
}

int text_damaged(const struct text_reader *reader, const char *why, struct ktlb_error *error)
{
	return ktlb_fail(error, EINVAL,
			 "%s: line %llu: %s: use ktlb's text as it was printed, or --format json",
			 reader->input->name, reader->input->line, why);
}

/* Passes @line to the first kind that it fits, with the text of each group of the pattern. */
static int take_line(struct text_reader *reader, const char *line, struct ktlb_error *error)
{
	for (size_t kind = 0; kind < ARRAY_SIZE(kinds); kind++) {
		regmatch_t spans[MAX_MATCHES];
		char *match[MAX_MATCHES];
		int err = 0;

		if ((kinds[kind].part != ANY_PART && kinds[kind].part != reader->part) ||
		    regexec(compiled(kind), line, MAX_MATCHES, spans, 0))
			continue;
		for (size_t i = 0; i < MAX_MATCHES; i++) {
			match[i] = strndup(line + ktlb_max(spans[i].rm_so, 0),
					   spans[i].rm_eo - spans[i].rm_so);
			err = match[i] ? err : ktlb_no_memory(error);
		}
		if (!err)
			err = kinds[kind].take(reader, match, error);
		for (size_t i = 0; i < MAX_MATCHES; i++)
			free(match[i]);
		return err;
	}
	return 0;
}

int read_text(struct datasets *sets, struct input *input, struct ktlb_error *error)
{
	struct text_reader reader = { sets, input };
	size_t length;
	char *line;
	int err;

	while ((err = input_line(input, &line, &length, error)) > 0) {
		/* ktlb prints no longer line, and a pattern could take long over one. */
		if (length > 2 * sizeof(struct line) || text_is_notice(line, length))
			continue;
		plain_spaces(line);
		err = take_line(&reader, line, error);
		if (err)
			break;
		snprintf(reader.last_line.s, sizeof(reader.last_line.s), "%s", line);
	}
	if (!err)
		err = text_flush(&reader, error);
	json_decref(reader.record);
	json_decref(reader.watched);
	free(reader.bins.at);
	return err;
}
