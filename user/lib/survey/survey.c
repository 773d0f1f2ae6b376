// SPDX-License-Identifier: GPL-2.0
/* What can be said of a mapping with no trace. */
#include "mapping/mapping.h"
#include "schemes/schemes.h"
#include "survey/survey.h"

struct ktlb_survey {
	bool bare;
	const struct ktlb_paging *paging;
	struct ktlb_mapping mapping;
	struct ktlb_histogram hist;
	struct census census;
};

static int add_to_histogram(struct ktlb_histogram *hist, u64 size, u64 count)
{
	if (ktlb_histogram_reserve(hist, 1, size * count))
		return -ENOMEM;
	ktlb_histogram_add(hist, size, (s64)count);
	return 0;
}

/* Makes the histogram and the census in one pass, since a mapping can outgrow the caches. */
static int count_chunks(struct ktlb_survey *survey, struct ktlb_extents list)
{
	u64 singles = 0;

	while (list.nr) {
		size_t nr = census_add_singles(&survey->census, list);
		struct ktlb_chunk chunk = { .last = nr };

		singles += nr;
		ktlb_chunk_next(list, &chunk);
		if (add_to_histogram(&survey->hist, chunk.end - chunk.start, 1))
			return -ENOMEM;
		census_add(&survey->census, (struct ktlb_extents){ list.at + nr, chunk.last - nr },
			   1);
		list = (struct ktlb_extents){ list.at + chunk.last, list.nr - chunk.last };
	}
	return singles ? add_to_histogram(&survey->hist, 1, singles) : 0;
}

struct ktlb_survey *ktlb_survey_new_paged(struct ktlb_mapping *mapping,
					  const struct ktlb_paging *paging,
					  struct ktlb_error *error)
{
	struct ktlb_survey *survey = ktlb_zalloc(sizeof(*survey), error);
	struct ktlb_extents list = ktlb_extents_of(mapping);

	if (!survey) {
		ktlb_mapping_free(mapping);
		return NULL;
	}
	survey->paging = paging;
	survey->census.huge_order = paging->huge_order;
	survey->mapping = *mapping;
	*mapping = (struct ktlb_mapping){ 0 };
	if (count_chunks(survey, list)) {
		ktlb_survey_free(survey);
		ktlb_no_memory(error);
		return NULL;
	}
	return survey;
}

struct ktlb_survey *ktlb_survey_new(struct ktlb_mapping *mapping, struct ktlb_error *error)
{
	return ktlb_survey_new_paged(mapping, ktlb_paging_here(), error);
}

static int by_size(const void *a, const void *b)
{
	const struct ktlb_bin *x = a, *y = b;

	return (x->size > y->size) - (x->size < y->size);
}

static int add_bins(struct ktlb_histogram *hist, struct ktlb_bin *bins, size_t nr,
		    struct ktlb_error *error)
{
	qsort(bins, nr, sizeof(*bins), by_size);
	for (const struct ktlb_bin *bin = bins; bin < bins + nr; bin++) {
		if (!bin->size || bin->count > (KTLB_VPN_END - hist->pages) / bin->size)
			return ktlb_fail(
				error, ERANGE,
				"%llu chunks of %llu pages are out of range: a size is 1 or more, and a histogram holds at most 2^52 pages",
				bin->count, bin->size);
		if (!bin->count)
			continue;
		if (add_to_histogram(hist, bin->size, bin->count))
			return ktlb_no_memory(error);
	}
	return 0;
}

struct ktlb_survey *ktlb_survey_from_bins_paged(const struct ktlb_bin *bins, size_t nr,
						const struct ktlb_paging *paging,
						struct ktlb_error *error)
{
	struct ktlb_survey *survey = ktlb_zalloc(sizeof(*survey), error);
	struct ktlb_bin *sorted = ktlb_zalloc((nr + 1) * sizeof(*bins), error);
	int err = -ENOMEM;

	if (survey && sorted) {
		survey->bare = true;
		survey->paging = paging;
		for (size_t i = 0; i < nr; i++)
			sorted[i] = bins[i];
		err = add_bins(&survey->hist, sorted, nr, error);
	}
	free(sorted);
	if (err)
		ktlb_survey_free(survey);
	return err ? NULL : survey;
}

struct ktlb_survey *ktlb_survey_from_bins(const struct ktlb_bin *bins, size_t nr,
					  struct ktlb_error *error)
{
	return ktlb_survey_from_bins_paged(bins, nr, ktlb_paging_here(), error);
}

const struct ktlb_paging *ktlb_survey_paging(const struct ktlb_survey *survey)
{
	return survey->paging;
}

const struct ktlb_mapping *ktlb_survey_mapping(const struct ktlb_survey *survey)
{
	return survey->bare ? NULL : &survey->mapping;
}

struct ktlb_summary ktlb_survey_summary(const struct ktlb_survey *survey, struct ktlb_knobs knobs)
{
	const struct ktlb_histogram *hist = &survey->hist;

	return (struct ktlb_summary){ hist->pages, hist->chunks, hist->bins, hist->nr,
				      ktlb_kset_choose(hist, knobs.theta_milli, knobs.psi) };
}

struct mapping_facts survey_facts(const struct ktlb_survey *survey, struct ktlb_knobs knobs)
{
	return (struct mapping_facts){ &survey->hist, &survey->census,
				       ktlb_extents_of(&survey->mapping), knobs };
}

int ktlb_survey_needs(const struct ktlb_survey *survey, const char *scheme, struct ktlb_knobs knobs,
		      uint64_t *entries, uint32_t *k_mask, struct ktlb_error *error)
{
	const struct mapping_facts facts = survey_facts(survey, knobs);
	struct spec spec;
	int err = scheme_parse_list(scheme, &spec, 1, error);

	if (err < 0)
		return err;
	if (survey->bare)
		return ktlb_fail(
			error, ENODATA,
			"a histogram does not say where chunks lie: use a mapping from 'ktlb dump'");
	*k_mask = spec.scheme->choose ? spec.scheme->choose(&facts, spec.argument) : 0;
	*entries = spec.scheme->needed(&facts, spec.argument, *k_mask);
	return 0;
}

uint64_t ktlb_survey_falling_pages(const struct ktlb_survey *survey)
{
	const struct ktlb_extent *at = survey->mapping.extents;
	bool in_run = false;
	u64 pages = 0;

	/* With no branch, since which way a pair goes is too random to predict. */
	for (size_t i = 1; i < survey->mapping.nr; i++) {
		const struct ktlb_extent *a = &at[i - 1], *b = &at[i];
		bool falls = ((a->pages | b->pages) == 1) & (b->vpn == a->vpn + 1) &
			     (b->pfn + 1 == a->pfn) & (b->perms == a->perms);

		pages += falls + (falls & !in_run);
		in_run = falls;
	}
	return pages;
}

void ktlb_survey_free(struct ktlb_survey *survey)
{
	if (!survey)
		return;
	ktlb_mapping_free(&survey->mapping);
	ktlb_histogram_destroy(&survey->hist);
	free(survey);
}
