// SPDX-License-Identifier: GPL-2.0
/* CSV, and mappings, which are too long to be built as JSON objects first. */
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
#define VMA_KEYS "start,end,perms,mapped_pages,chunks,huge_pages,block_pages"
#define SCHEME_KEYS                                                                               \
	"name,k,l1_misses,regular_hits,coalesced_hits,misses,relative_misses,cycles,cpi,"         \
	"cpi_regular,cpi_coalesced,cpi_miss,coverage_pages,mean_coverage_pages,first_probe_hits," \
	"predictor_accuracy,entries_needed,k_longest,k_changes"
#define RUN_KEYS "accesses,instructions,unmapped_accesses,input,mapping,estimated,incomplete"

static void print_rows(FILE *out, const json_t *scan, double time, bool keyed, bool by_vma)
{
	const json_t *row;
	size_t i;

	json_array_foreach(json_object_get(scan, by_vma ? "vmas" : "histogram"), i, row) {
		if (keyed) {
			fprintf(out, "%.3f,%s,", time,
				get_count(scan, "pid") ? word_of("%llu", get_count(scan, "pid")).s :
							 "total");
			print_values(out, scan, "name", ',');
		}
		print_values(out, row, by_vma ? VMA_KEYS ",name" : BIN_KEYS, '\n');
	}
}

void print_scan_csv(FILE *out, const json_t *scan, bool keyed, bool header)
{
	const json_t *processes = json_object_get(scan, "processes"), *process;
	bool by_vma = json_object_get(processes ? json_array_get(processes, 0) : scan, "vmas");
	size_t i;

	if (header)
		fprintf(out, "%s%s\n", keyed ? "time,pid,process," : "",
			by_vma ? VMA_KEYS ",name" : BIN_KEYS);
	json_array_foreach(processes, i, process)
		print_rows(out, process, get_number(scan, "time"), keyed, by_vma);
	print_rows(out, scan, get_number(scan, "time"), keyed, by_vma);
}

void print_result_csv(FILE *out, const json_t *result, bool header)
{
	bool timed = json_object_get(result, "time");
	const json_t *scheme;
	size_t i;

	if (header)
		fprintf(out, SCHEME_KEYS "," RUN_KEYS "%s\n", timed ? ",time" : "");
	json_array_foreach(json_object_get(result, "schemes"), i, scheme) {
		print_values(out, scheme, SCHEME_KEYS, ',');
		print_values(out, result, timed ? RUN_KEYS ",time" : RUN_KEYS, '\n');
	}
}

void print_mapping(FILE *out, const struct ktlb_mapping *mapping, const json_t *about,
		   enum format format)
{
	if (format == FORMAT_JSON) {
		fputc('{', out);
		export_print_members(out, about);
		fputs(", \"extents\": [", out);
	} else {
		fputs(format == FORMAT_TEXT ?
			      "vaddr              pfn                  pages perms page_size\n" :
			      "vaddr,pfn,pages,perms,page_size\n",
		      out);
	}
	for (size_t i = 0; i < mapping->nr; i++) {
		const struct ktlb_extent *e = &mapping->extents[i];
		const char *perms = ktlb_perms_name(e->perms), *leaf = ktlb_leaf_name(e->leaf);
		u64 vaddr = e->vpn << KTLB_PAGE_SHIFT;

		if (format == FORMAT_JSON)
			fprintf(out,
				"%s{\"vaddr\": \"0x%llx\", \"pfn\": \"0x%llx\", \"pages\": %u, \"perms\": \"%s\", \"page_size\": \"%s\"}",
				i ? ", " : "", vaddr, e->pfn, e->pages, perms, leaf);
		else if (format == FORMAT_TEXT)
			fprintf(out, "0x%-16llx 0x%-13llx %10u %-5s %s\n", vaddr, e->pfn, e->pages,
				perms, leaf);
		else
			fprintf(out, "0x%llx,0x%llx,%u,%s,%s\n", vaddr, e->pfn, e->pages, perms,
				leaf);
	}
	fputs(format == FORMAT_JSON ? "]}\n" : "", out);
}
