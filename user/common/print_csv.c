// SPDX-License-Identifier: GPL-2.0
/* CSV, and mappings, which are too long to be built as JSON objects first. */
#include "common/columns.h"
#include "common/print.h"

static void print_value(FILE *out, const json_t *value)
{
	if (json_is_string(value))
		text_csv(out, json_string_value(value));
	else if (json_is_integer(value))
		fprintf(out, "%lld", json_integer_value(value));
	else if (json_is_real(value))
		fprintf(out, "%.15g", json_real_value(value));
	else if (json_is_boolean(value))
		fputs(json_is_true(value) ? "true" : "false", out);
	for (size_t i = 0; i < json_array_size(value); i++)
		fprintf(out, "%s%lld", i ? " " : "", json_integer_value(json_array_get(value, i)));
}

/* The values of the comma-separated @keys, then @end. */
static void print_values(FILE *out, const json_t *object, const char *keys, char end)
{
	do {
		size_t length = strcspn(keys, ",");

		print_value(out, json_object_getn(object, keys, length));
		keys += length;
		fputc(*keys ? ',' : end, out);
	} while (*keys++);
}

#define BIN_KEYS "size,count"
#define GROUP_KEYS "distinct_pages,target"
#define VMA_KEYS "start,end,perms,mapped_pages,chunks,huge_pages,block_pages"

/* The rows of @scan, which is @whole or one of its processes. */
static void print_rows(FILE *out, const json_t *whole, const json_t *scan, bool keyed, bool by_vma)
{
	bool of_group = json_object_get(whole, "processes");
	bool paged = get_page_shift(whole) != KTLB_PAGE_SHIFT;
	const json_t *row;
	size_t i;

	json_array_foreach(json_object_get(scan, by_vma ? "vmas" : "histogram"), i, row) {
		if (keyed) {
			fprintf(out, "%.3f,%s,", get_number(whole, "time"),
				get_count(scan, "pid") ? word_of("%llu", get_count(scan, "pid")).s :
							 "total");
			print_values(out, scan, "name", ',');
		}
		print_values(out, row, by_vma ? VMA_KEYS ",name" : BIN_KEYS,
			     of_group || paged ? ',' : '\n');
		if (of_group)
			print_values(out, whole, GROUP_KEYS, paged ? ',' : '\n');
		if (paged)
			print_values(out, whole, "page_bytes", '\n');
	}
}

void print_scan_csv(FILE *out, const json_t *scan, bool keyed, bool header)
{
	const json_t *processes = json_object_get(scan, "processes"), *process;
	bool by_vma = json_object_get(processes ? json_array_get(processes, 0) : scan, "vmas");
	size_t i;

	if (header)
		fprintf(out, "%s%s%s%s\n", keyed ? "time,pid,process," : "",
			by_vma ? VMA_KEYS ",name" : BIN_KEYS, processes ? "," GROUP_KEYS : "",
			get_page_shift(scan) != KTLB_PAGE_SHIFT ? ",page_bytes" : "");
	json_array_foreach(processes, i, process)
		print_rows(out, scan, process, keyed, by_vma);
	print_rows(out, scan, scan, keyed, by_vma);
}

static bool has_column(const json_t *result, const struct column *column)
{
	return strcmp(column->name, "time") != 0 || json_object_get(result, "time");
}

/*
 * The columns that say whose row it is. A process's row is named "base@PID", so that a script
 * which looks rows up by name finds only the totals.
 */
static json_t *row_names(const json_t *result, const json_t *figures, const json_t *scheme)
{
	const char *name = get_text(scheme, "name");
	struct word pid = word_of("%llu", get_count(figures, "pid"));

	if (figures == result)
		return json_pack("{s:s, s:s, s:s, s:O*}", "name", name, "scheme", name, "pid",
				 "total", "process", json_object_get(result, "name"));
	return json_pack("{s:s++, s:s, s:s, s:O*}", "name", name, "@", pid.s, "scheme", name, "pid",
			 pid.s, "process", json_object_get(figures, "name"));
}

/* A row for each scheme of @figures, which is @result or one of its processes. */
static void print_result_rows(FILE *out, const json_t *result, const json_t *figures)
{
	const json_t *scheme;
	size_t i;

	json_array_foreach(json_object_get(figures, "schemes"), i, scheme) {
		json_t *names = row_names(result, figures, scheme);
		const json_t *owners[] = {
			[OF_SCHEME] = scheme, [OF_FIGURES] = figures,
			[OF_RUN] = result,    [OF_MODEL] = json_object_get(result, "model"),
			[OF_ROW] = names,
		};

		for (const struct column *column = result_columns; column->name; column++) {
			const json_t *owner = owners[column->owner];

			if (!has_column(result, column))
				continue;
			if (column->geometry)
				owner = json_object_get(owner, column->geometry);
			print_value(out, json_object_get(owner, column_key(column)));
			fputc(column[1].name ? ',' : '\n', out);
		}
		json_decref(names);
	}
}

void print_result_csv(FILE *out, const json_t *result, bool header)
{
	const json_t *processes = json_object_get(result, "processes");

	for (const struct column *column = result_columns; header && column->name; column++) {
		if (has_column(result, column))
			fprintf(out, "%s%c", column->name, column[1].name ? ',' : '\n');
	}
	print_result_rows(out, result, result);
	for (size_t i = 0; json_array_size(processes) > 1 && i < json_array_size(processes); i++)
		print_result_rows(out, result, json_array_get(processes, i));
}

void print_mapping(FILE *out, const struct ktlb_mapping *mapping, const json_t *about,
		   enum format format)
{
	const struct ktlb_paging *paging = ktlb_paging_of(get_page_shift(about));
	bool text = format == FORMAT_TEXT, paged = paging->page_shift != KTLB_PAGE_SHIFT;
	/* A file of 4K pages has no page_bytes, as in release 1.0. */
	struct word last = paged ? word_of(text ? " %u" : ",%u", 1U << paging->page_shift) :
				   (struct word){ "" };

	if (format == FORMAT_JSON) {
		fputc('{', out);
		export_print_members(out, about);
		fputs(", \"extents\": [", out);
	} else if (text) {
		fprintf(out, "vaddr              pfn                  pages perms page_size%s\n",
			paged ? " page_bytes" : "");
	} else {
		fprintf(out, "vaddr,pfn,pages,perms,page_size%s\n", paged ? ",page_bytes" : "");
	}
	for (size_t i = 0; i < mapping->nr; i++) {
		const struct ktlb_extent *e = &mapping->extents[i];
		const char *perms = ktlb_perms_name(e->perms),
			   *leaf = ktlb_leaf_name_paged(e->leaf, paging);
		u64 vaddr = e->vpn << paging->page_shift;

		if (format == FORMAT_JSON)
			fprintf(out,
				"%s{\"vaddr\": \"0x%llx\", \"pfn\": \"0x%llx\", \"pages\": %u, \"perms\": \"%s\", \"page_size\": \"%s\"}",
				i ? ", " : "", vaddr, e->pfn, e->pages, perms, leaf);
		else if (text)
			fprintf(out, "0x%-16llx 0x%-13llx %10u %-5s %-*s%s\n", vaddr, e->pfn,
				e->pages, perms, paged ? 9 : 0, leaf, last.s);
		else
			fprintf(out, "0x%llx,0x%llx,%u,%s,%s%s\n", vaddr, e->pfn, e->pages, perms,
				leaf, last.s);
	}
	fputs(format == FORMAT_JSON ? "]}\n" : "", out);
}
