/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A dataset is one run or one series. A record is one moment of it, as a
 * JSON object with the keys of Documentation/formats.md. The readers of CSV and text make such
 * objects too, so one set of rules decides which records belong together.
 */
#ifndef KTLB_REPORT_DATASET_H
#define KTLB_REPORT_DATASET_H

#include "cli/report/history.h"
#include "common/print.h"

#define MAX_DATASETS 1024
/* With fewer misses in base, first touches and chance decide which scheme looks best. */
#define FEW_MISSES 1000
/* Of one result. */
#define MAX_REPORTED_SCHEMES 256

struct dataset {
	struct line label;
	size_t number; /* from 1 */
	size_t style;  /* for style_of_input() */
	bool swept;    /* it is one of the runs of a sweep, which are plotted together */
	bool first_of_sweep;
	json_t *settings; /* those of its result, with the mapping, as strings */
	json_t *identity; /* what all its records share; NULL unless it is a series */
	u64 nr_records;

	/* The latest record that has each of these, or NULL. */
	json_t *shape;		    /* "mapped_pages" and "chunks" */
	json_t *result;		    /* "schemes" */
	json_t *advice;		    /* "curve" */
	struct ktlb_survey *survey; /* a histogram */
	struct history history;	    /* of the mean chunk size */
};

struct datasets {
	struct dataset at[MAX_DATASETS];
	size_t nr;
	size_t first_of_file; /* the records of two files never share a dataset */
};

#define for_each_dataset(set, sets) \
	for (typeof(&(sets)->at[0]) set = (sets)->at; (set) < (sets)->at + (sets)->nr; (set)++)

/*
 * Adds @record, which stays the caller's, to its series or to a new dataset. Takes over @survey,
 * the record's histogram, which may be NULL. Returns the dataset, or NULL on failure.
 *
 * Besides the exported keys, a record may have "sizes_grouped" if its histogram is from text,
 * "shows_peak" if its schemes have the figures of the peak under the plain keys, and "untimed" if
 * it is of a series that has no times.
 */
struct dataset *datasets_take(struct datasets *sets, json_t *record, struct ktlb_survey *survey,
			      struct ktlb_error *error);
/* Labels the datasets that came from the file @name, and starts on the next file. */
void datasets_end_file(struct datasets *sets, const char *name);
/* Call it after the last file. Makes the labels final and the histories ready to plot. */
void datasets_finish(struct datasets *sets);
void datasets_free(struct datasets *sets);

/* The record that says most about @set. */
static inline const json_t *dataset_record(const struct dataset *set)
{
	return set->result ? set->result : set->advice ? set->advice : set->shape;
}

/* Text records only the settings that are not the defaults, so this gives the default for any
 * other. */
const char *dataset_setting(const struct dataset *set, const char *key);
/* Its label, or else its file or the start of its command; "" if it has none. */
struct line input_name_of(const json_t *record);
/* The misses in base, from whichever figures the result has. */
u64 base_misses_of(const json_t *result);
bool has_few_misses(const json_t *result);

int fail_too_many_datasets(struct ktlb_error *error);

/* The report shows no K of a histogram, so any knobs will do. */
static inline struct ktlb_summary survey_summary(const struct ktlb_survey *survey)
{
	return ktlb_survey_summary(survey, (struct ktlb_knobs){ 1, 1 });
}

#endif
