/* SPDX-License-Identifier: GPL-2.0 */
/* A line of ktlb watch, as text and as CSV. */
#ifndef KTLB_CLI_WATCH_PRINT_H
#define KTLB_CLI_WATCH_PRINT_H

#include "common/export.h"

/* @last is the line before, or NULL for the first. */
void watch_print_text(FILE *out, const json_t *line, const json_t *last);
void watch_print_csv(FILE *out, const json_t *line, const json_t *last);

#endif
