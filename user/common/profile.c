// SPDX-License-Identifier: GPL-2.0
#include "common/profile.h"

static int add_bins(struct profile *profile, const struct ktlb_bin *bins, size_t nr)
{
	if (ktlb_reserve(profile->bins, profile->bins_capacity, profile->nr_bins + nr))
		return -ENOMEM;
	for (size_t i = 0; i < nr; i++)
		profile->bins[profile->nr_bins++] = bins[i];
	return 0;
}

static int add_need(struct profile *profile, const struct need *need)
{
	if (ktlb_reserve(profile->needs, profile->needs_capacity, profile->nr_needs + 1))
		return -ENOMEM;
	profile->needs[profile->nr_needs++] = *need;
	return 0;
}

int profile_of_survey(struct profile *profile, const struct ktlb_survey *survey,
		      struct ktlb_knobs knobs, const char *schemes)
{
	struct ktlb_summary summary = ktlb_survey_summary(survey, knobs);
	struct ktlb_error error;
	uint64_t entries;
	int err;

	profile->paging = ktlb_survey_paging(survey);
	profile->shape = ktlb_mapping_shape_paged(ktlb_survey_mapping(survey), KTLB_WHOLE_SPACE,
						  profile->paging);
	profile->nr_bins = profile->nr_needs = 0;
	profile->parts = 1;
	err = ktlb_survey_needs(survey, "kfit", knobs, &entries, &profile->kfit_k, &error);
	for (; !err && *schemes; schemes += strcspn(schemes, ",")) {
		struct need need = { 0 };

		schemes += strspn(schemes, ", ");
		need.scheme = word_of("%.*s", (int)strcspn(schemes, ","), schemes);
		if (!ktlb_survey_needs(survey, need.scheme.s, knobs, &need.entries, &need.k_mask,
				       &error))
			err = add_need(profile, &need);
	}
	return err ? err : add_bins(profile, summary.bins, summary.nr_bins);
}

int profile_add(struct profile *sum, const struct profile *part)
{
	if (!sum->parts) {
		sum->kfit_k = part->kfit_k;
		sum->paging = part->paging;
	}
	sum->parts += part->parts;
	sum->shape.pages += part->shape.pages;
	sum->shape.chunks += part->shape.chunks;
	sum->shape.huge_pages += part->shape.huge_pages;
	sum->shape.block_pages += part->shape.block_pages;
	for (size_t i = 0; i < part->nr_needs; i++) {
		if (i < sum->nr_needs)
			sum->needs[i].entries += part->needs[i].entries;
		else if (add_need(sum, &part->needs[i]))
			return -ENOMEM;
	}
	return add_bins(sum, part->bins, part->nr_bins);
}

static struct ktlb_survey *survey_of_bins(const struct profile *profile)
{
	struct ktlb_error error;

	return ktlb_survey_from_bins_paged(profile->bins, profile->nr_bins, profile_paging(profile),
					   &error);
}

u32 profile_k(const struct profile *profile, struct ktlb_knobs knobs)
{
	struct ktlb_survey *survey = survey_of_bins(profile);
	u32 k_mask = survey ? ktlb_survey_summary(survey, knobs).k_mask : 0;

	ktlb_survey_free(survey);
	return k_mask;
}

static void export_sets(json_t *object, const struct profile *profile)
{
	json_t *sets = json_object();

	for (size_t i = 0; i < profile->nr_needs; i++) {
		if (profile->needs[i].k_mask)
			json_object_set_new(sets, profile->needs[i].scheme.s,
					    export_k(profile->needs[i].k_mask));
	}
	json_object_set_new(object, "scheme_k", sets);
	json_object_set_new(object, "kfit_k", export_k(profile->kfit_k));
}

int profile_export(json_t *object, const struct profile *profile, struct ktlb_knobs knobs)
{
	struct ktlb_survey *survey = survey_of_bins(profile);
	json_t *needed;

	if (!survey)
		return -ENOMEM;
	export_survey(object, survey, knobs, NULL);
	ktlb_survey_free(survey);
	set_count(object, "huge_pages", profile->shape.huge_pages);
	set_count(object, "block_pages", profile->shape.block_pages);
	needed = json_object();
	for (size_t i = 0; i < profile->nr_needs; i++)
		set_count(needed, profile->needs[i].scheme.s, profile->needs[i].entries);
	json_object_set_new(object, "entries_needed", needed);
	if (profile->parts <= 1)
		export_sets(object, profile);
	return 0;
}

void profile_free(struct profile *profile)
{
	free(profile->bins);
	free(profile->needs);
	*profile = (struct profile){ 0 };
}

struct word word_block(const struct ktlb_paging *paging)
{
	unsigned int shift = paging->page_shift + paging->contiguous_order;

	return shift < 20 ? word_of("%uK", 1U << (shift - 10)) : word_of("%uM", 1U << (shift - 20));
}

static void describe_pids(FILE *text, const char *kind, const pid_t *pids, size_t nr)
{
	if (nr)
		fprintf(text, "%s%s", ftell(text) ? " " : "", kind);
	for (size_t i = 0; i < nr; i++)
		fprintf(text, "%c%d", i ? ',' : ' ', pids[i]);
}

struct line target_text(const struct settings *settings)
{
	struct line line = { "" };
	FILE *text = fmemopen(line.s, sizeof(line.s) - 1, "w");

	if (!text)
		return line;
	describe_pids(text, "pids", settings->pids, settings->nr_pids);
	describe_pids(text, "tree", settings->trees, settings->nr_trees);
	if (settings->cgroup)
		fprintf(text, "%scgroup %s", ftell(text) ? " " : "", settings->cgroup);
	fclose(text);
	return line;
}
