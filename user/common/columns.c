// SPDX-License-Identifier: GPL-2.0
#include "common/columns.h"

#define GEOMETRY(key)                                    \
	{ key "_entries", OF_MODEL, COLUMN_COUNT, key }, \
	{                                                \
		key "_ways", OF_MODEL, COLUMN_COUNT, key \
	}

/* Scripts count on the positions, so a new column goes last. */
const struct column result_columns[] = {
	{ "name", OF_ROW, COLUMN_TEXT },
	{ "k", OF_SCHEME, COLUMN_K },
	{ "l1_misses", OF_SCHEME, COLUMN_COUNT },
	{ "regular_hits", OF_SCHEME, COLUMN_COUNT },
	{ "coalesced_hits", OF_SCHEME, COLUMN_COUNT },
	{ "misses", OF_SCHEME, COLUMN_COUNT },
	{ "relative_misses", OF_SCHEME, COLUMN_NUMBER },
	{ "cycles", OF_SCHEME, COLUMN_COUNT },
	{ "cpi", OF_SCHEME, COLUMN_NUMBER },
	{ "cpi_regular", OF_SCHEME, COLUMN_NUMBER },
	{ "cpi_coalesced", OF_SCHEME, COLUMN_NUMBER },
	{ "cpi_miss", OF_SCHEME, COLUMN_NUMBER },
	{ "coverage_pages", OF_SCHEME, COLUMN_COUNT },
	{ "mean_coverage_pages", OF_SCHEME, COLUMN_NUMBER },
	{ "first_probe_hits", OF_SCHEME, COLUMN_COUNT },
	{ "predictor_accuracy", OF_SCHEME, COLUMN_NUMBER },
	{ "entries_needed", OF_SCHEME, COLUMN_COUNT },
	{ "k_longest", OF_SCHEME, COLUMN_K },
	{ "k_changes", OF_SCHEME, COLUMN_COUNT },
	{ "accesses", OF_FIGURES, COLUMN_COUNT },
	{ "instructions", OF_FIGURES, COLUMN_COUNT },
	{ "unmapped_accesses", OF_FIGURES, COLUMN_COUNT },
	{ "input", OF_RUN, COLUMN_TEXT },
	{ "mapping", OF_RUN, COLUMN_TEXT },
	{ "estimated", OF_RUN, COLUMN_FLAG },
	{ "incomplete", OF_RUN, COLUMN_FLAG },
	{ "time", OF_RUN, COLUMN_NUMBER }, /* only in frames */

	{ "series_start", OF_RUN, COLUMN_NUMBER },
	{ "scheme", OF_ROW, COLUMN_TEXT },
	{ "pid", OF_ROW, COLUMN_TEXT },
	{ "process", OF_ROW, COLUMN_TEXT },
	{ "exited", OF_FIGURES, COLUMN_FLAG },
	{ "mpki", OF_SCHEME, COLUMN_NUMBER },
	{ "peak_entries_needed", OF_SCHEME, COLUMN_COUNT },
	{ "peak_coverage_pages", OF_SCHEME, COLUMN_COUNT },
	{ "peak_k", OF_SCHEME, COLUMN_K },
	{ "base_misses", OF_FIGURES, COLUMN_COUNT },
	{ "mapped_pages", OF_FIGURES, COLUMN_COUNT },
	{ "peak_mapped_pages", OF_FIGURES, COLUMN_COUNT },
	{ "distinct_pages", OF_FIGURES, COLUMN_COUNT },
	{ "page_bytes", OF_FIGURES, COLUMN_COUNT },
	{ "withheld", OF_FIGURES, COLUMN_TEXT },
	{ "nr_processes", OF_FIGURES, COLUMN_COUNT },
	{ "samples_used", OF_FIGURES, COLUMN_COUNT },
	{ "samples", OF_RUN, COLUMN_COUNT },
	{ "samples_with_address", OF_RUN, COLUMN_COUNT },
	{ "samples_lost", OF_RUN, COLUMN_COUNT },
	{ "filtered", OF_RUN, COLUMN_FLAG },
	{ "trace_format", OF_RUN, COLUMN_TEXT },
	{ "sampler", OF_RUN, COLUMN_TEXT },
	{ "source_settings", OF_RUN, COLUMN_TEXT },
	{ "cpu", OF_MODEL, COLUMN_TEXT },
	/* Two columns each, because a spreadsheet takes 64:4 for a time. */
	GEOMETRY("l1"),
	GEOMETRY("l1_huge"),
	GEOMETRY("l2"),
	GEOMETRY("cluster_regular"),
	GEOMETRY("cluster"),
	{ "ranges", OF_MODEL, COLUMN_COUNT },
	{ "regular_cycles", OF_MODEL, COLUMN_COUNT },
	{ "coalesced_cycles", OF_MODEL, COLUMN_COUNT },
	{ "probe_cycles", OF_MODEL, COLUMN_COUNT },
	{ "miss_cycles", OF_MODEL, COLUMN_COUNT },
	{ "parallel_walk", OF_MODEL, COLUMN_FLAG },
	{ "shootdown", OF_MODEL, COLUMN_TEXT },
	{ "k_interval", OF_MODEL, COLUMN_COUNT },
	{ "anchor_interval", OF_MODEL, COLUMN_COUNT },
	{ "theta", OF_MODEL, COLUMN_NUMBER },
	{ "psi", OF_MODEL, COLUMN_COUNT },
	{ "seed", OF_MODEL, COLUMN_TEXT },
	{ "raw_samples", OF_MODEL, COLUMN_FLAG },
	{ "tlb_per", OF_MODEL, COLUMN_TEXT },
	{ "relative_misses_error", OF_SCHEME, COLUMN_NUMBER },
	{ "mpki_error", OF_SCHEME, COLUMN_NUMBER },
	{ "cpi_error", OF_SCHEME, COLUMN_NUMBER },
	{ "nr_bursts", OF_FIGURES, COLUMN_COUNT },
	{ "walk_references", OF_SCHEME, COLUMN_COUNT },
	{ "walk", OF_MODEL, COLUMN_TEXT },
	{ "walk_caches", OF_MODEL, COLUMN_TEXT },
	{ "reference_cycles", OF_MODEL, COLUMN_COUNT },
	{ "page_size", OF_MODEL, COLUMN_TEXT },
	{ "host_mapping", OF_MODEL, COLUMN_TEXT },
	{ "host_base", OF_MODEL, COLUMN_TEXT },
	{ "huge_share", OF_FIGURES, COLUMN_NUMBER },
	{ "hostname", OF_RUN, COLUMN_TEXT },
	{ "started", OF_RUN, COLUMN_COUNT },
	{ "command", OF_RUN, COLUMN_TEXT },
	{ "drift", OF_FIGURES, COLUMN_NUMBER },
	{ 0 },
};

_Static_assert(ARRAY_SIZE(result_columns) <= MAX_RESULT_COLUMNS, "raise MAX_RESULT_COLUMNS");

const char *column_key(const struct column *column)
{
	return column->geometry ? column->name + strlen(column->geometry) + 1 : column->name;
}
