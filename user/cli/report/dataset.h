/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A dataset is one run or one series: a colour in the plots. A record is one moment of it, as a
 * JSON object with the keys of Documentation/formats.md. The readers of CSV and text make such
 * objects too, so one set of rules decides which records belong together.
 */
#ifndef KTLB_REPORT_DATASET_H
#define KTLB_REPORT_DATASET_H

#include "cli/report/history.h"
#include "common/print.h"

/* More cannot be told apart in one plot. */
#define MAX_DATASETS 24
/* Of one result. */
#define MAX_REPORTED_SCHEMES 256

struct dataset {
	struct line label;
	json_t *identity; /* what all its records share; NULL unless it is a series */
	u64 nr_records;

	/* The latest record that has each of these, or NULL. */
	json_t *shape;		    /* "mapped_pages" and "chunks" */
	json_t *result;		    /* "schemes" */
	struct ktlb_survey *survey; /* a histogram */
	struct history history;	    /* of the mean chunk size */
};

struct datasets {
	struct dataset at[MAX_DATASETS];
	size_t nr;
	size_t first_of_file; /* the records of two files never share a dataset */
};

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

int fail_too_many_datasets(struct ktlb_error *error);

/* The report shows no K of a histogram, so any knobs will do. */
static inline struct ktlb_summary survey_summary(const struct ktlb_survey *survey)
{
	return ktlb_survey_summary(survey, (struct ktlb_knobs){ 1, 1 });
}

#endif
