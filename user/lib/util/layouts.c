// SPDX-License-Identifier: GPL-2.0
#include "util/layouts.h"

const struct table_layout mapping_layout = {
	.columns = (const char *const[]){ "vaddr", "pfn", "pages", "perms", "page_size",
					  "page_bytes", NULL },
	.required = NR_MAPPING_COLUMNS,
	.headless = true,
	.remedy =
		"add what is missing (ordinary memory has the perms rw- and the page_size 4K), or use 'ktlb dump'",
};

const struct table_layout histogram_layout = {
	.columns = (const char *const[]){ "size", "count", "time", "pid", "target",
					  "distinct_pages", "page_bytes", NULL },
	.required = 2,
	.headless = true,
};

int bins_add(struct bins *bins, struct ktlb_bin bin, const char *name, struct ktlb_error *error)
{
	if (bins->nr == MAX_ROWS)
		return fail_too_many_rows(name, error);
	if (ktlb_reserve(bins->at, bins->capacity, bins->nr + 1))
		return ktlb_no_memory(error);
	bins->at[bins->nr++] = bin;
	return 0;
}

int bins_add_json(struct bins *bins, const json_t *object, const char *name,
		  struct ktlb_error *error)
{
	const json_t *list = json_object_get(object, "histogram"), *row;
	struct ktlb_bin bin;
	size_t i;

	if (!json_is_array(list))
		return ktlb_fail(
			error, EINVAL,
			"%s has no histogram and no extents: use the output of 'ktlb scan' or 'ktlb dump'",
			name);
	json_array_foreach(list, i, row) {
		if (!json_whole(json_object_get(row, "size"), &bin.size) ||
		    !json_whole(json_object_get(row, "count"), &bin.count))
			return ktlb_fail(
				error, EINVAL,
				"%s: histogram row %zu needs a whole size and count: export it again",
				name, i + 1);
		if (bins_add(bins, bin, name, error))
			return ktlb_error_code(error);
	}
	return 0;
}

int bin_of_row(const struct table *table, struct ktlb_bin *bin, struct ktlb_error *error)
{
	int err = table_count(table, HISTOGRAM_SIZE, 1, KTLB_VPN_END, &bin->size, error);

	return err ? err :
		     table_count(table, HISTOGRAM_COUNT, 0, KTLB_VPN_END / bin->size, &bin->count,
				 error);
}

int fail_too_many_rows(const char *name, struct ktlb_error *error)
{
	return ktlb_fail(error, E2BIG, "%s has more than %lu rows: split it", name, MAX_ROWS);
}

int fail_no_rows(const char *name, struct ktlb_error *error)
{
	return ktlb_fail(error, ENODATA, "%s is empty after its header line: export it again",
			 name);
}
