/* SPDX-License-Identifier: GPL-2.0 */
/* The objects of export.h as text and as CSV. */
#ifndef KTLB_COMMON_PRINT_H
#define KTLB_COMMON_PRINT_H

#include "common/evidence.h"
#include "common/export.h"

#define PEAK_NOTE "coverage, entries needed and K are those when most was mapped"

void print_scan(FILE *out, const json_t *scan);
void print_result(FILE *out, const json_t *result);

/* With @keyed, each row also has the time, the PID and the name. */
void print_scan_csv(FILE *out, const json_t *scan, bool keyed, bool header);
void print_result_csv(FILE *out, const json_t *result, bool header);
/* CSV by default. In JSON, the keys of @about come before the extents. */
void print_mapping(FILE *out, const struct ktlb_mapping *mapping, const json_t *about,
		   enum format format);

/* What a table for people shows of a scheme's state. A figure that is not known is NaN. */
struct table_figures {
	double coverage, needed;
	u32 k_mask;
};

/* Those of the peak if @result is of a run that has ended, else the present ones. */
struct table_figures table_figures_of(const json_t *result, const json_t *scheme);
/* Whether any of those differs from its value at the end. */
bool peak_differs(const json_t *result);
/* Of a result or a scan; 0 if it does not say. One item of "processes" can stand for many. */
size_t count_processes(const json_t *object);
/* Stores up to @room of the result's processes, most base misses first. Returns how many. */
size_t worst_processes(const json_t *result, const json_t **worst, size_t room);
/* Whether the result is from bursts, even if none has been taken yet. */
bool is_from_bursts(const json_t *result);
/* The scheme of that name in a result or a process, or NULL. */
const json_t *find_scheme(const json_t *figures, const char *name);
/* The scheme that misses least, all-huge aside. NULL if none has relative misses. */
const json_t *best_scheme(const json_t *figures);

#endif
