/* SPDX-License-Identifier: GPL-2.0 */
/* What a report knows of each of its inputs. */
#ifndef KTLB_REPORT_DATASET_H
#define KTLB_REPORT_DATASET_H

#include "common/output.h"
#include "common/print.h"

/* More cannot be told apart in one plot. */
#define MAX_DATASETS 24

struct point {
	double x, y;
};

struct dataset {
	char label[256];
	json_t *scan;	       /* the last histogram, or NULL */
	json_t *result;	       /* the last figures of the schemes, or NULL */
	struct point *history; /* the mean chunk size over time */
	size_t nr_history, history_capacity;
	bool in_instructions; /* time is counted in them, not in seconds */
};

struct datasets {
	struct dataset at[MAX_DATASETS];
	size_t nr;
};

/* Adds the datasets in an export, a result or a recording. Returns an exit status. */
int datasets_load(struct datasets *sets, const char *path, const struct settings *settings);
void datasets_free(struct datasets *sets);

/* For the loaders. */
struct dataset *dataset_add(struct datasets *sets, const char *label, struct ktlb_error *error);
/* Takes over @survey, which may be NULL after a failure, as the latest histogram. @time may be NaN.
 */
int dataset_set_survey(struct dataset *set, struct ktlb_survey *survey, double time,
		       struct ktlb_error *error);

struct input;
int datasets_load_csv(struct datasets *sets, struct input *input, struct ktlb_error *error);

#endif
