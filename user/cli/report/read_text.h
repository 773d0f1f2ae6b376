/* SPDX-License-Identifier: GPL-2.0 */
/* Between read_text.c, which has the pattern of each kind of line, and text_lines.c. */
#ifndef KTLB_REPORT_READ_TEXT_H
#define KTLB_REPORT_READ_TEXT_H

#include "cli/report/read.h"

enum text_part {
	ANY_PART,
	IN_SCAN,
	IN_RESULT,
};

struct text_reader {
	struct datasets *sets;
	struct input *input;
	enum text_part part;
	json_t *record;	  /* that is being read, or NULL */
	struct bins bins; /* its histogram */
	json_t *watched;  /* what the first line of a watch names */
	struct line last_line;
};

/* Hands the record that is being read, if any, to the datasets. */
int text_flush(struct text_reader *reader, struct ktlb_error *error);
int text_damaged(const struct text_reader *reader, const char *why, struct ktlb_error *error);

/* Each takes one kind of line. match[N] is group N of its pattern, or "". */
typedef int text_line_fn(struct text_reader *reader, char *const match[], struct ktlb_error *error);

text_line_fn text_scan_heading, text_scan_size, text_scan_target, text_scan_distinct,
	text_scan_bucket, text_scan_process, text_watch_line;
text_line_fn text_result_heading, text_result_model, text_result_bursts, text_result_huge_share,
	text_result_settings, text_result_scheme, text_result_damaged, text_result_processes,
	text_result_process, text_result_note;

#endif
