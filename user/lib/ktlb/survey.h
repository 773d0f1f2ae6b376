/* SPDX-License-Identifier: GPL-2.0 */
/* A survey is the histogram of a mapping, and what each scheme would need for it. */
#ifndef KTLB_API_SURVEY_H
#define KTLB_API_SURVEY_H

struct ktlb_survey;

struct ktlb_summary {
	uint64_t mapped_pages, chunks;
	const struct ktlb_bin *bins; /* by rising size; owned by the survey */
	size_t nr_bins;
	uint32_t k_mask; /* Algorithm 3's */
};

/* Takes over the extents and leaves @mapping empty, even on failure. */
struct ktlb_survey *ktlb_survey_new(struct ktlb_mapping *mapping, struct ktlb_error *error);
/* The same for a mapping whose pages are not those of this machine. */
struct ktlb_survey *ktlb_survey_new_paged(struct ktlb_mapping *mapping,
					  const struct ktlb_paging *paging,
					  struct ktlb_error *error);
/* A bare histogram. The bins may come in any order, and a size may repeat. */
struct ktlb_survey *ktlb_survey_from_bins(const struct ktlb_bin *bins, size_t nr,
					  struct ktlb_error *error);
struct ktlb_survey *ktlb_survey_from_bins_paged(const struct ktlb_bin *bins, size_t nr,
						const struct ktlb_paging *paging,
						struct ktlb_error *error);
/* Reads a mapping or a histogram, in CSV or JSON; "-" is standard input. */
struct ktlb_survey *ktlb_survey_load(const char *path, struct ktlb_error *error);
const struct ktlb_paging *ktlb_survey_paging(const struct ktlb_survey *survey);
/* NULL for a bare histogram. */
const struct ktlb_mapping *ktlb_survey_mapping(const struct ktlb_survey *survey);
struct ktlb_summary ktlb_survey_summary(const struct ktlb_survey *survey, struct ktlb_knobs knobs);
/* The entries that @scheme needs to translate every mapped page, and its K. */
int ktlb_survey_needs(const struct ktlb_survey *survey, const char *scheme, struct ktlb_knobs knobs,
		      uint64_t *entries, uint32_t *k_mask, struct ktlb_error *error);
void ktlb_survey_free(struct ktlb_survey *survey);

#endif
