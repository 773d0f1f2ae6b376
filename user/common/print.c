// SPDX-License-Identifier: GPL-2.0
/* A scan as text for a terminal. report/read_text.c reads it back. */
#include <math.h>

#include "common/buckets.h"
#include "common/print.h"
#include "common/profile.h"

#define BAR_COLUMNS 30
#define FRAME_VMAS 3
#define SCAN_VMAS 20

static double share(const json_t *object, const char *part)
{
	return get_number(object, part) / get_number(object, "mapped_pages");
}

static struct word block_name(const json_t *scan)
{
	return word_block(ktlb_paging_of(get_page_shift(scan)));
}

static void print_histogram(FILE *out, const json_t *scan)
{
	struct buckets buckets = buckets_of(scan, MAX_BUCKETS);
	u32 k_mask = get_k(scan, "k");
	u64 most = 1;

	for (size_t i = 0; i < buckets.nr; i++)
		most = ktlb_max(most, buckets.at[i].pages);
	fprintf(out, "\n%10s %4s %11s %12s %6s\n", "chunk size", "k ", "chunks", "pages", "share");
	for (const struct bucket *row = buckets.at; row < buckets.at + buckets.nr; row++) {
		int columns = (int)ceil((double)row->pages / (double)most * BAR_COLUMNS);

		fprintf(out, "%10s %3s%c %11s %12s %6s%.*s\n", bucket_name(row).s,
			row->k ? word_of("%u", row->k).s : "-", k_mask >> row->k & 1 ? '*' : ' ',
			word_count(row->chunks).s, word_count(row->pages).s,
			word_percent((double)row->pages / (double)buckets.pages).s,
			columns + !!columns, " ##############################");
	}
	fprintf(out, "\nK = {%s} (*) for theta %g, psi %llu", k_mask ? word_k(k_mask).s : "",
		get_number(scan, "theta"), get_count(scan, "psi"));
	if (json_object_get(scan, "kfit_k"))
		fprintf(out, "; kfit's K = {%s}",
			get_k(scan, "kfit_k") ? word_k(get_k(scan, "kfit_k")).s : "");
	fputc('\n', out);
}

static void print_needs(FILE *out, const json_t *scan)
{
	json_t *needed = json_object_get(scan, "entries_needed"), *entries;
	const char *name;

	if (needed)
		fprintf(out, "\n%-15s %14s %8s  K\n", "scheme", "entries needed", "of base");
	json_object_foreach(needed, name, entries)
		fprintf(out, "%-15s %14s %8s  %s\n", name,
			word_count(json_integer_value(entries)).s,
			word_percent(json_number_value(entries) / get_number(scan, "mapped_pages"))
				.s,
			word_k(get_k(json_object_get(scan, "scheme_k"), name)).s);
}

static void print_shape(FILE *out, const json_t *scan, const json_t *object)
{
	fprintf(out, " %9s %9s %7s %6s %6s  ",
		word_pages_of(scan, get_number(object, "mapped_pages")).s,
		word_count(get_count(object, "chunks")).s,
		word_brief(get_number(object, "mapped_pages") / get_number(object, "chunks")).s,
		word_percent(share(object, "huge_pages")).s,
		word_percent(share(object, "block_pages")).s);
}

static void print_shape_header(FILE *out, const json_t *scan, const char *first, const char *last)
{
	const struct ktlb_paging *paging = ktlb_paging_of(get_page_shift(scan));

	fprintf(out, "\n%s %9s %9s %7s %6s %6s  %s\n", first, "mapped", "chunks", "mean",
		ktlb_leaf_name_paged(paging->huge_order, paging), block_name(scan).s, last);
}

/* Each page outside a huge leaf takes a TLB entry of its own. */
static u64 small_pages(const json_t *vma)
{
	return get_count(vma, "mapped_pages") - get_count(vma, "huge_pages");
}

/* Stores up to @room VMAs, those with the most small pages first. Returns how many. */
static size_t worst_vmas(const json_t *vmas, const json_t **worst, size_t room)
{
	const json_t *vma;
	size_t i, nr = 0;

	json_array_foreach(vmas, i, vma) {
		size_t at = nr;

		for (; at && small_pages(vma) > small_pages(worst[at - 1]); at--) {
			if (at < room)
				worst[at] = worst[at - 1];
		}
		if (at < room)
			worst[at] = vma;
		nr += nr < room;
	}
	return nr;
}

static void print_vmas(FILE *out, const json_t *scan)
{
	const json_t *vmas = json_object_get(scan, "vmas"), *worst[SCAN_VMAS];
	size_t nr =
		worst_vmas(vmas, worst, json_object_get(scan, "schemes") ? FRAME_VMAS : SCAN_VMAS);
	u64 left_out = json_array_size(vmas) - nr + get_count(scan, "vmas_left_out");
	u64 pages_left = get_count(scan, "mapped_pages");

	if (vmas)
		print_shape_header(out, scan, "VMA, most small pages", "name");
	for (size_t i = 0; i < nr; i++) {
		const json_t *vma = worst[i];

		fprintf(out, "%-17s %s", get_text(vma, "start"), get_text(vma, "perms"));
		print_shape(out, scan, vma);
		fprintf(out, "%s%s\n",
			*get_text(vma, "name") ? text_safe(get_text(vma, "name"), false).s :
						 "[anon]",
			get_count(vma, "pid") && count_processes(scan) > 1 ?
				word_of(" in PID %llu", get_count(vma, "pid")).s :
				"");
		pages_left -= ktlb_min(pages_left, get_count(vma, "mapped_pages"));
	}
	if (left_out)
		fprintf(out, "and %s more, with %s: --format json lists %s\n",
			word_count(left_out).s, word_pages_of(scan, (double)pages_left).s,
			get_count(scan, "vmas_left_out") ? "more of them" : "them");
}

static void print_processes(FILE *out, const json_t *scan)
{
	const json_t *processes = json_object_get(scan, "processes"), *process;
	size_t i;

	if (processes)
		print_shape_header(out, scan, "    PID", "K            name");
	json_array_foreach(processes, i, process) {
		fprintf(out, "%7llu", get_count(process, "pid"));
		print_shape(out, process, process);
		fprintf(out, "%-12s %s\n", word_k(get_k(process, "k")).s,
			text_safe(get_text(process, "name"), false).s);
	}
	json_array_foreach(processes, i, process) {
		if (json_object_get(process, "vmas"))
			fprintf(out, "\nPID %llu:", get_count(process, "pid"));
		print_vmas(out, process);
	}
}

void print_scan(FILE *out, const json_t *scan)
{
	if (get_count(scan, "pid"))
		fprintf(out, "PID %llu (%s)", get_count(scan, "pid"),
			text_safe(get_text(scan, "name"), false).s);
	else
		fputs(text_safe(get_text(scan, "name"), false).s, out);
	fprintf(out, ", source %s\n%s pages (%s) in %s chunks, mean size %s\n",
		get_text(scan, "source"), word_count(get_count(scan, "mapped_pages")).s,
		word_pages_of(scan, get_number(scan, "mapped_pages")).s,
		word_count(get_count(scan, "chunks")).s,
		word_brief(get_number(scan, "mapped_pages") / get_number(scan, "chunks")).s);
	if (json_object_get(scan, "huge_pages"))
		fprintf(out, "%s in huge pages%s, %s in aligned %s blocks\n",
			word_percent(share(scan, "huge_pages")).s,
			get_flag(scan, "leaf_guessed") ? " (an estimate on this kernel)" : "",
			word_percent(share(scan, "block_pages")).s, block_name(scan).s);
	if (json_is_integer(json_object_get(scan, "distinct_pages")) &&
	    (count_processes(scan) > 1 ||
	     get_count(scan, "distinct_pages") < get_count(scan, "mapped_pages")))
		fprintf(out,
			"%s distinct pages (%s): here a shared frame counts once, and above each time it is mapped\n",
			word_count(get_count(scan, "distinct_pages")).s,
			word_pages_of(scan, get_number(scan, "distinct_pages")).s);
	if (!get_count(scan, "pid") && *get_text(scan, "target"))
		fprintf(out, "target: %s\n", text_safe(get_text(scan, "target"), false).s);
	print_histogram(out, scan);
	if (!json_object_get(scan, "schemes"))
		print_needs(out, scan);
	print_vmas(out, scan);
	/* A frame's processes are listed with its result. */
	if (!json_object_get(scan, "schemes"))
		print_processes(out, scan);
}
