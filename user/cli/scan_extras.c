// SPDX-License-Identifier: GPL-2.0
#include "cli/scan_extras.h"

static const unsigned int percents[] = { 90, 99 };

static u64 divide_up(u64 dividend, u64 divisor)
{
	return (dividend + divisor - 1) / divisor;
}

/* The fewest chunks that hold @pages. The histogram goes by rising size. */
static u64 chunks_for(const json_t *histogram, u64 pages)
{
	u64 chunks = 0;

	for (size_t i = json_array_size(histogram); pages && i--;) {
		const json_t *bin = json_array_get(histogram, i);
		u64 size = get_count(bin, "size");
		u64 taken = ktlb_min(get_count(bin, "count"), divide_up(pages, size));

		chunks += taken;
		pages -= ktlb_min(pages, taken * size);
	}
	return chunks;
}

/* The same for the pages as they are mapped, huge ones first. */
static u64 leaves_for(const json_t *scan, u64 pages)
{
	u64 in_huge = ktlb_min(pages, get_count(scan, "huge_pages"));

	return divide_up(in_huge, 1ULL << ktlb_paging_of(get_page_shift(scan))->huge_order) +
	       pages - in_huge;
}

static struct word reach_key(size_t index)
{
	return word_of("entries_for_%u_percent", percents[index]);
}

void export_reach(json_t *scan)
{
	for (size_t i = 0; i < ARRAY_SIZE(percents); i++) {
		u64 pages = divide_up(get_count(scan, "mapped_pages") * percents[i], 100);
		json_t *entries = json_object();

		if (json_object_get(scan, "huge_pages"))
			set_count(entries, "pages", leaves_for(scan, pages));
		set_count(entries, "chunks", chunks_for(json_object_get(scan, "histogram"), pages));
		json_object_set_new(scan, reach_key(i).s, entries);
	}
}

json_t *export_folios(const struct ktlb_folios *folios, unsigned int page_shift)
{
	static const char *const kinds[] = { "anon", "shmem", "file", "hugetlb", "zero", "other" };
	static const char *const ways[] = { "pte", "pte-unaligned", "pte-partial", "pmd" };
	json_t *list = json_array();

	for (const struct ktlb_folio_row *row = folios->rows; row < folios->rows + folios->nr;
	     row++) {
		json_t *object = json_object();

		set_text(object, "kind", kinds[row->kind]);
		set_count(object, "folio_bytes", 1ULL << (row->order + page_shift));
		set_text(object, "mapped_by", ways[row->mapped_by]);
		set_count(object, "pages", row->pages);
		json_array_append_new(list, object);
	}
	return list;
}

static void print_folios(FILE *out, const json_t *scan)
{
	const json_t *folios = json_object_get(scan, "folios"), *row;
	size_t i;

	if (folios)
		fprintf(out, "\n%-8s %10s  %-13s %10s %6s\n", "memory", "folio size", "mapped by",
			"mapped", "share");
	json_array_foreach(folios, i, row)
		fprintf(out, "%-8s %10s  %-13s %10s %6s\n", get_text(row, "kind"),
			word_bytes(get_number(row, "folio_bytes")).s, get_text(row, "mapped_by"),
			word_pages_of(scan, get_number(row, "pages")).s,
			word_percent(get_number(row, "pages") / get_number(scan, "mapped_pages"))
				.s);
}

void print_scan_extras(FILE *out, const json_t *scan)
{
	if (!get_count(scan, "mapped_pages"))
		return;
	fputc('\n', out);
	for (size_t i = 0; i < ARRAY_SIZE(percents); i++) {
		const json_t *entries = json_object_get(scan, reach_key(i).s);

		fprintf(out, "Entries for %u%% of memory: ", percents[i]);
		if (json_object_get(entries, "pages"))
			fprintf(out, "%s at one a page, small or huge; ",
				word_count(get_count(entries, "pages")).s);
		fprintf(out, "%s at one a chunk\n", word_count(get_count(entries, "chunks")).s);
	}
	if (json_object_get(scan, "falling_pages"))
		fprintf(out, "Pages whose frames run in falling order: %s\n",
			word_percent(get_number(scan, "falling_pages") /
				     get_number(scan, "mapped_pages"))
				.s);
	print_folios(out, scan);
}
