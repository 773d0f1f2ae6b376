/* SPDX-License-Identifier: GPL-2.0 */
/* The readers of all that ktlb writes. Each turns a file into records, for datasets_take(). */
#ifndef KTLB_REPORT_READ_H
#define KTLB_REPORT_READ_H

#include "cli/report/dataset.h"
#include "util/layouts.h"

/* Adds the datasets in a file of any kind. Returns an exit status, having said why. */
int read_file(struct datasets *sets, const char *path, const struct settings *settings);

/* Returns an exit status, having said why. */
int read_recording(struct datasets *sets, const char *path, const struct settings *settings);

/* The rest return 0 or a negative errno. */
int read_json(struct datasets *sets, struct input *input, struct ktlb_error *error);
/* Whether the input starts like the text of a result, a scan or a watch. */
bool input_is_ktlb_text(const struct input *input);
int read_text(struct datasets *sets, struct input *input, struct ktlb_error *error);

/* Each CSV reader takes a table that is open with its layout. */
struct table_layout result_layout(void);
int read_result_csv(struct datasets *sets, struct table *table, struct ktlb_error *error);
/* Pages and chunks with no histogram: the rows of watch, and those of scan --by-vma. */
extern const struct table_layout shape_layout;
/* For shape_layout and histogram_layout. */
int read_scan_csv(struct datasets *sets, struct table *table, struct ktlb_error *error);

/* datasets_take(), with @bins as the histogram unless there are none. */
int take_with_bins(struct datasets *sets, json_t *record, const struct bins *bins, const char *name,
		   struct ktlb_error *error);
/* A file with no name, which the library can open as temporary_path(). NULL on failure. */
FILE *temporary_open(struct ktlb_error *error);
/* Flushes what has been written. */
int temporary_finish(FILE *file, struct ktlb_error *error);
struct word temporary_path(FILE *file);

#endif
