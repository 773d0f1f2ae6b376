/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Results as JSON objects, whose keys Documentation/formats.md lists. Text and CSV are printed
 * from the same objects, so the three forms cannot disagree.
 */
#ifndef KTLB_COMMON_EXPORT_H
#define KTLB_COMMON_EXPORT_H

#include "common/options.h"

/* Has format_version. */
json_t *export_new(void);
/* @process is NULL for a file. */
void export_process(json_t *object, const struct ktlb_process_info *process);
/* Seconds since the epoch, now. */
void export_time(json_t *object);
/* With NULL @schemes, or for a bare histogram, there is no entries_needed. */
void export_survey(json_t *object, const struct ktlb_survey *survey, struct ktlb_knobs knobs,
		   const char *schemes);
json_t *export_vma(const struct ktlb_vma *vma, struct ktlb_shape shape);
/* The VMAs that have pages, by address. */
json_t *export_vmas(const struct ktlb_vmas *vmas, const struct ktlb_mapping *mapping);
/*
 * A whole result: the stream's caveats, the totals, the settings, and under "processes" the
 * figures of total->processes, in their order. What evidence.h withholds is null.
 */
void export_replay(json_t *object, const struct ktlb_figures *total,
		   const struct ktlb_stream_info *info, const struct settings *settings);
void export_stream(json_t *object, const struct ktlb_stream_info *info);
void export_watch(json_t *object, const struct ktlb_watch_state *state);
void export_knobs(json_t *object, struct ktlb_knobs knobs);
json_t *export_k(u32 k_mask);
/* One line. */
void export_print(FILE *out, const json_t *object);
/* Without the braces. */
void export_print_members(FILE *out, const json_t *object);

static inline void set_count(json_t *object, const char *key, u64 count)
{
	json_object_set_new(object, key, json_integer((json_int_t)count));
}

/* NULL is null. */
static inline void set_text(json_t *object, const char *key, const char *text)
{
	json_object_set_new(object, key, text ? text_json(text) : json_null());
}

/* NaN is null. */
void set_number(json_t *object, const char *key, double number);

static inline bool get_flag(const json_t *object, const char *key)
{
	return json_is_true(json_object_get(object, key));
}

/* 0 if there is none. */
u64 get_count(const json_t *object, const char *key);
/* "" if there is none. */
const char *get_text(const json_t *object, const char *key);
/* NaN if there is none. */
double get_number(const json_t *object, const char *key);
/* The mask of a list such as "k". */
u32 get_k(const json_t *object, const char *key);
/* From "page_bytes". Pages are 4 KiB in an object that lacks it. */
unsigned int get_page_shift(const json_t *object);
/* The size of that many of @object's pages, such as "4.00 GiB"; "-" for NaN. */
struct word word_pages_of(const json_t *object, double pages);

#endif
