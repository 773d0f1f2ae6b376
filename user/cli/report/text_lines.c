// SPDX-License-Identifier: GPL-2.0
/* What each kind of line in ktlb's text adds to a record. */
#include <math.h>

#include "cli/report/read_text.h"

#define INCOMPLETE "; INCOMPLETE"

/* From "1,234". */
static u64 count_of(const char *text)
{
	u64 count = 0;

	for (; *text; text++)
		count = *text == ',' ? count : count * 10 + (*text - '0');
	return count & INT64_MAX;
}

/* From "0.25" or "25.0%". NaN from "-". */
static double figure_of(const char *text)
{
	char *end;
	double figure = strtod(text, &end);

	return end == text ? NAN : figure / (*end == '%' ? 100 : 1);
}

/* From "4.00 GiB". NaN from "-". */
static double bytes_of(const char *text)
{
	const char *units = "KMGTPE", *unit = strpbrk(text, units);

	return unit ? ldexp(figure_of(text), 10 * (int)(strchr(units, *unit) - units + 1)) : NAN;
}

static void set_pages(const struct text_reader *reader, json_t *object, const char *key,
		      const char *size)
{
	double pages = ldexp(bytes_of(size), -(int)get_page_shift(reader->record));

	if (pages < 1e18)
		set_count(object, key, llround(pages));
}

/* @match has the groups of SUBJECT, from 1 on. */
static json_t *subject_of(char *const match[])
{
	json_t *record = export_new();

	set_text(record, "name", *match[2] ? match[3] : match[1]);
	set_count(record, "pid", count_of(match[2]));
	/* The scans of a live process, one after another, are a series. */
	json_object_set_new(record, "untimed", json_boolean(strcmp(match[4], "file") != 0));
	return record;
}

int text_scan_heading(struct text_reader *reader, char *const match[], struct ktlb_error *error)
{
	int err = text_flush(reader, error);

	reader->record = subject_of(match);
	reader->part = IN_SCAN;
	json_object_set_new(reader->record, "sizes_grouped", json_true());
	return err;
}

int text_scan_size(struct text_reader *reader, char *const match[], struct ktlb_error *error)
{
	double shift = round(log2(bytes_of(match[2]) / (double)count_of(match[1])));

	set_count(reader->record, "mapped_pages", count_of(match[1]));
	set_count(reader->record, "chunks", count_of(match[3]));
	if (shift > KTLB_PAGE_SHIFT && shift < 30)
		set_count(reader->record, "page_bytes", 1ULL << (int)shift);
	return 0;
}

int text_scan_target(struct text_reader *reader, char *const match[], struct ktlb_error *error)
{
	set_text(reader->record, "target", match[1]);
	return 0;
}

int text_scan_distinct(struct text_reader *reader, char *const match[], struct ktlb_error *error)
{
	set_count(reader->record, "distinct_pages", count_of(match[1]));
	return 0;
}

/* The row has a range of sizes. Its chunks are all given their mean size, to the nearest pages. */
int text_scan_bucket(struct text_reader *reader, char *const match[], struct ktlb_error *error)
{
	u64 chunks = count_of(match[1]), pages = count_of(match[2]);
	const char *name = reader->input->name;

	if (!chunks)
		return 0;
	if (bins_add(&reader->bins, (struct ktlb_bin){ pages / chunks + 1, pages % chunks }, name,
		     error))
		return ktlb_error_code(error);
	return bins_add(&reader->bins, (struct ktlb_bin){ pages / chunks, chunks - pages % chunks },
			name, error);
}

int text_scan_process(struct text_reader *reader, char *const match[], struct ktlb_error *error)
{
	set_count(reader->record, "nr_processes", get_count(reader->record, "nr_processes") + 1);
	return 0;
}

int text_watch_line(struct text_reader *reader, char *const match[], struct ktlb_error *error)
{
	int err = text_flush(reader, error);

	if (*match[1]) {
		json_decref(reader->watched);
		reader->watched = subject_of(match + 1);
		if (!*match[3])
			set_text(reader->watched, "target", match[2]);
	}
	reader->record = json_pack("{s:b}", "untimed", true);
	json_object_update(reader->record, reader->watched);
	set_count(reader->record, "mapped_pages", count_of(match[7]));
	set_count(reader->record, "chunks", count_of(match[8]));
	return err;
}

int text_result_heading(struct text_reader *reader, char *const match[], struct ktlb_error *error)
{
	char *incomplete = strstr(match[7], INCOMPLETE);
	json_t *record;

	/* A frame is a scan, an empty line and a result. Any other result follows its input's name.
	 */
	if (reader->part != IN_SCAN || *reader->last_line.s) {
		if (text_flush(reader, error))
			return ktlb_error_code(error);
		reader->record = export_new();
		set_text(reader->record, "input", reader->last_line.s);
	}
	record = reader->record;
	reader->part = IN_RESULT;
	set_count(record, "accesses", count_of(match[1]));
	if (*match[4])
		set_count(record, "instructions", count_of(match[4]));
	set_text(record, strcmp(match[5], "format") != 0 ? "sampler" : "trace_format", match[6]);
	json_object_set_new(record, "incomplete", json_boolean(incomplete));
	if (incomplete)
		*incomplete = 0;
	set_text(record, "mapping", match[7]);
	json_object_set_new(record, "schemes", json_array());
	json_object_set_new(record, "processes", json_array());
	return 0;
}

static json_t *geometry_of(char *const match[])
{
	return json_pack("{s:I, s:I}", "entries", (json_int_t)count_of(match[0]), "ways",
			 (json_int_t)count_of(match[1]));
}

int text_result_model(struct text_reader *reader, char *const match[], struct ktlb_error *error)
{
	json_object_set_new(reader->record, "model",
			    json_pack("{s:o, s:o, s:o}", "cpu", text_json(match[1]), "l1",
				      geometry_of(match + 2), "l2", geometry_of(match + 4)));
	return 0;
}

int text_result_huge_share(struct text_reader *reader, char *const match[],
			   struct ktlb_error *error)
{
	set_number(reader->record, "huge_share", figure_of(match[1]));
	return 0;
}

int text_result_bursts(struct text_reader *reader, char *const match[], struct ktlb_error *error)
{
	json_object_set_new(reader->record, "estimated", json_true());
	set_count(reader->record, "nr_bursts", count_of(match[1]));
	return 0;
}

/* The line has the model's settings as well as the source's. All are only shown and compared. */
int text_result_settings(struct text_reader *reader, char *const match[], struct ktlb_error *error)
{
	set_text(reader->record, "source_settings", match[1]);
	return 0;
}

int text_result_scheme(struct text_reader *reader, char *const match[], struct ktlb_error *error)
{
	json_t *schemes = json_object_get(reader->record, "schemes"), *scheme;
	u32 k_mask = 0;

	if (json_array_size(schemes) == MAX_REPORTED_SCHEMES ||
	    (*match[17] != '-' && !parse_k(match[17], &k_mask)))
		return text_result_damaged(reader, match, error);
	scheme = json_object();
	set_text(scheme, "name", match[1]);
	set_count(scheme, "misses", count_of(match[3]));
	set_number(scheme, "relative_misses", figure_of(match[4]));
	set_number(scheme, "relative_misses_error", figure_of(match[6]) / 100);
	set_number(scheme, "cpi", figure_of(match[7]));
	set_number(scheme, "cpi_error", figure_of(match[9]));
	set_number(scheme, "mpki", figure_of(match[11]));
	set_number(scheme, "mpki_error", figure_of(match[13]));
	set_pages(reader, scheme, "coverage_pages", match[14]);
	set_count(scheme, "entries_needed", count_of(match[15]));
	set_number(scheme, "predictor_accuracy", figure_of(match[16]));
	json_object_set_new(scheme, "k", export_k(k_mask));
	json_array_append_new(schemes, scheme);
	return 0;
}

int text_result_damaged(struct text_reader *reader, char *const match[], struct ktlb_error *error)
{
	return text_damaged(reader, "the row of a scheme is cut short or changed", error);
}

int text_result_processes(struct text_reader *reader, char *const match[], struct ktlb_error *error)
{
	set_count(reader->record, "nr_processes", count_of(match[1]));
	return 0;
}

int text_result_process(struct text_reader *reader, char *const match[], struct ktlb_error *error)
{
	json_t *process = json_object(), *best = json_object();

	set_text(best, "name", match[7]);
	set_number(best, "relative_misses", figure_of(match[8]));
	json_object_set_new(process, "schemes", json_pack("[o]", best));
	set_count(process, "pid", count_of(match[1]));
	/* A result from bursts has their number in this column. */
	if (strcmp(get_text(reader->record, "sampler"), "burst") != 0)
		set_count(process, "accesses", count_of(match[2]));
	set_count(process, "base_misses", count_of(match[3]));
	set_number(process, "mpki", figure_of(match[5]));
	set_pages(reader, process, "peak_mapped_pages", match[6]);
	set_text(process, "name", match[10]);
	json_array_append_new(json_object_get(reader->record, "processes"), process);
	return 0;
}

int text_result_note(struct text_reader *reader, char *const match[], struct ktlb_error *error)
{
	const char *flag = *match[1]	    ? "shows_peak" :
			   *match[5]	    ? "exited" :
			   *match[4] == 'a' ? "filtered" :
					      "estimated";

	json_object_set_new(reader->record, flag, json_true());
	if (*match[3])
		set_count(reader->record, "samples_used", count_of(match[3]));
	if (*match[4])
		set_text(reader->record, "withheld", match[4]);
	return 0;
}
