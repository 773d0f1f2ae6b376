// SPDX-License-Identifier: GPL-2.0
/*
 * Each value of a label is a series that Prometheus keeps, so no label is a PID or an address.
 * Processes are summed by name, and only the largest names are kept.
 */
#include <math.h>

#include "common/output.h"
#include "common/prometheus.h"

#define MAX_NAMES 20
#define OTHER_NAMES "(other)"
#define SIZE_CLASSES 8

struct page {
	FILE *out;
	struct line target;
	const char *metric; /* the latest that was described */
};

/* The values are text_safe(), so they are valid UTF-8 with no line ends. */
static void put_label(FILE *out, const char *key, const char *value)
{
	fprintf(out, "%s=\"", key);
	for (; *value; value++)
		fprintf(out, strchr("\"\\", *value) ? "\\%c" : "%c", *value);
	fputc('"', out);
}

/* @labels are keys and values in turn, and end in NULL. A figure that is withheld has no sample. */
static void put_sample(struct page *page, const char *metric, const char *help, double value,
		       const char *const labels[])
{
	if (!isfinite(value))
		return;
	if (!page->metric || strcmp(page->metric, metric) != 0)
		fprintf(page->out, "# HELP ktlb_%s %s\n# TYPE ktlb_%s gauge\n", metric, help,
			metric);
	page->metric = metric;
	fprintf(page->out, "ktlb_%s{", metric);
	put_label(page->out, "target", page->target.s);
	for (; *labels; labels += 2) {
		fputc(',', page->out);
		put_label(page->out, labels[0], labels[1]);
	}
	fprintf(page->out, "} %.15g\n", value);
}

#define LABELS(...) ((const char *const[]){ __VA_ARGS__, NULL })
#define NO_LABELS ((const char *const[]){ NULL })

/* ---- Processes by name ---- */

static const char *const summed_keys[] = { "mapped_pages", "huge_pages",   "block_pages", "chunks",
					   "base_misses",  "instructions", "named" };

static void add_to_name(json_t *names, const char *name, const json_t *part)
{
	json_t *sum = json_object_get(names, name);

	if (!sum)
		json_object_set_new(names, name, sum = json_object());
	for (size_t i = 0; i < ARRAY_SIZE(summed_keys); i++)
		set_count(sum, summed_keys[i],
			  get_count(sum, summed_keys[i]) + get_count(part, summed_keys[i]));
	/* A process counts for one, and a sum has its own count. */
	if (!json_object_get(part, "named"))
		set_count(sum, "named", get_count(sum, "named") + 1);
}

static const char *largest_name(json_t *names, const char *key)
{
	const char *name, *largest = NULL;
	json_t *sum;

	json_object_foreach(names, name, sum) {
		if (!largest ||
		    get_count(sum, key) > get_count(json_object_get(names, largest), key))
			largest = name;
	}
	return largest;
}

/* An object of sums by name: the MAX_NAMES with the most of @key, and one for all the rest. */
static json_t *sums_by_name(const json_t *object, const char *key)
{
	const json_t *processes = json_object_get(object, "processes"), *process;
	json_t *all = json_object(), *kept = json_object(), *sum;
	const char *name;
	size_t i;

	json_array_foreach(processes, i, process)
		add_to_name(all, text_safe(get_text(process, "name"), false).s, process);
	if (!processes)
		add_to_name(all, text_safe(get_text(object, "name"), false).s, object);
	for (i = 0; i < MAX_NAMES && (name = largest_name(all, key)); i++) {
		add_to_name(kept, name, json_object_get(all, name));
		json_object_del(all, name);
	}
	json_object_foreach(all, name, sum)
		add_to_name(kept, OTHER_NAMES, sum);
	json_decref(all);
	return kept;
}

/* ---- A scan ---- */

static void put_names(struct page *page, const json_t *scan, double page_bytes)
{
	static const struct {
		const char *metric, *key, *help;
		bool in_pages;
	} metrics[] = {
		{ "processes", "named", "Processes of this name." },
		{ "mapped_bytes", "mapped_pages",
		  "Resident memory, once for each process that maps it.", true },
		{ "huge_bytes", "huge_pages", "Memory mapped by huge pages.", true },
		{ "block_bytes", "block_pages",
		  "Memory in aligned, contiguous blocks: of 64K with 4K pages.", true },
		{ "chunks", "chunks",
		  "Runs of pages that are contiguous in virtual and physical memory." },
	};
	json_t *names = sums_by_name(scan, "mapped_pages"), *sum;
	const char *name;

	for (size_t i = 0; i < ARRAY_SIZE(metrics); i++) {
		/* A bare histogram does not say which pages are huge. */
		if (metrics[i].in_pages && !json_object_get(scan, metrics[i].key))
			continue;
		json_object_foreach(names, name, sum)
			put_sample(page, metrics[i].metric, metrics[i].help,
				   get_number(sum, metrics[i].key) *
					   (metrics[i].in_pages ? page_bytes : 1),
				   LABELS("name", name));
	}
	json_decref(names);
}

/* Fixed classes, so that the series do not come and go: 1, 2-8, 9-64 pages and so on. */
static void put_chunk_sizes(struct page *page, const json_t *scan, double page_bytes)
{
	double pages[SIZE_CLASSES] = { 0 };
	const json_t *bin;
	size_t i;

	json_array_foreach(json_object_get(scan, "histogram"), i, bin) {
		size_t class = 0;

		while (class + 1 < SIZE_CLASSES && get_count(bin, "size") > 1ULL << 3 * class)
			class ++;
		pages[class] += get_number(bin, "size") * get_number(bin, "count");
	}
	for (i = 0; i < SIZE_CLASSES; i++)
		put_sample(
			page, "chunk_class_bytes",
			"Memory in chunks of up to this many pages, and more than the class below.",
			pages[i] * page_bytes,
			LABELS("max_pages",
			       i + 1 < SIZE_CLASSES ? word_of("%llu", 1ULL << 3 * i).s : "+Inf"));
}

static void put_scan(struct page *page, const json_t *scan)
{
	double page_bytes = ldexp(1, (int)get_page_shift(scan));
	const char *scheme;
	json_t *value;
	size_t i;

	put_names(page, scan, page_bytes);
	put_sample(page, "distinct_bytes", "Resident memory, where a shared frame counts once.",
		   get_number(scan, "distinct_pages") * page_bytes, NO_LABELS);
	put_chunk_sizes(page, scan, page_bytes);
	json_object_foreach(json_object_get(scan, "entries_needed"), scheme, value)
		put_sample(page, "entries_needed",
			   "TLB entries that would translate all the memory.",
			   json_number_value(value), LABELS("scheme", scheme));
	json_array_foreach(json_object_get(scan, "folios"), i, value)
		put_sample(
			page, "folio_bytes",
			"Memory by kind, by the bytes in its folios, and by how those are mapped.",
			get_number(value, "pages") * page_bytes,
			LABELS("kind", get_text(value, "kind"), "size",
			       word_of("%llu", get_count(value, "folio_bytes")).s, "mapped_by",
			       get_text(value, "mapped_by")));
	put_sample(page, "scan_timestamp_seconds", "When the scan was taken.",
		   get_number(scan, "time"), NO_LABELS);
}

/* ---- A frame ---- */

static void put_schemes(struct page *page, const json_t *frame, const char *metric, const char *key,
			const char *help)
{
	const json_t *scheme;
	size_t i;

	json_array_foreach(json_object_get(frame, "schemes"), i, scheme)
		put_sample(page, metric, help, get_number(scheme, key),
			   LABELS("scheme", get_text(scheme, "name")));
}

/* A frame's totals run from the start, which suits a single frame but not a run of days. */
static void put_frame(struct page *page, const json_t *frame, bool is_only)
{
	const json_t *recent = json_object_get(frame, "recent");
	const json_t *figures = is_only || !json_is_object(recent) ? frame : recent;
	json_t *names = sums_by_name(frame, "base_misses"), *sum;
	const char *name;

	put_sample(page, "model_info",
		   "The TLB that is modelled, and where its accesses come from.", 1,
		   LABELS("cpu", get_text(json_object_get(frame, "model"), "cpu"), "sampler",
			  get_text(frame, "sampler")));
	put_schemes(page, figures, "model_mpki", "mpki",
		    "Modelled TLB misses per 1,000 instructions.");
	put_schemes(page, figures, "model_mpki_error", "mpki_error",
		    "Half the width of a 90% interval of ktlb_model_mpki.");
	put_schemes(page, figures, "model_misses_ratio", "relative_misses",
		    "Modelled TLB misses, over those with base pages only.");
	json_object_foreach(names, name, sum) {
		if (!isnan(get_number(frame, "mpki")))
			put_sample(
				page, "model_base_mpki",
				"Modelled TLB misses per 1,000 instructions since the start, with base pages only.",
				1000 * get_number(sum, "base_misses") /
					get_number(sum, "instructions"),
				LABELS("name", name));
	}
	put_sample(page, "model_timestamp_seconds", "When the frame was made.",
		   get_number(frame, "time"), NO_LABELS);
	json_decref(names);
}

/* Something that a restart of the target does not change. */
static const char *target_of(const json_t *object, const struct settings *settings)
{
	const json_t *first = json_array_get(json_object_get(object, "processes"), 0);

	return settings->label ?: settings->cgroup ?: get_text(first ?: object, "name");
}

int prometheus_publish(const json_t *object, const struct settings *settings)
{
	struct page page = { .target = text_safe(target_of(object, settings), false) };
	struct output output;

	if (output_open(&output, settings->output, stdout))
		return EXIT_FAILURE;
	page.out = output.file;
	if (json_object_get(object, "schemes"))
		put_frame(&page, object, settings->count == 1);
	else
		put_scan(&page, object);
	return output_close(&output, 0);
}
