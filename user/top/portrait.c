// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "top/portrait.h"

static int build_map(struct portrait *portrait, const struct ktlb_mapping *mapping)
{
	u64 total = portrait->profile.shape.pages, done = 0, begin = 0, end = 0;
	size_t wanted = ktlb_min(total, MAP_CELLS), nr = 0;
	struct cell *cells = calloc(wanted + 1, sizeof(*cells));

	if (!cells)
		return -ENOMEM;
	ktlb_for_each_chunk(chunk, ktlb_extents_of(mapping)) {
		float level = log2f((float)(chunk.end - chunk.start));

		for (u64 vpn = chunk.start, pages; vpn < chunk.end; vpn += pages, done += pages) {
			if (done == end) {
				cells[nr++].vpn = vpn;
				begin = end;
				end = total * nr / wanted;
			}
			pages = ktlb_min(chunk.end - vpn, end - done);
			cells[nr - 1].level += level * (float)pages / (float)(end - begin);
		}
	}
	portrait->cells = cells;
	portrait->nr_cells = nr;
	return 0;
}

int vma_rows_worst_first(const void *a, const void *b)
{
	const struct vma_row *x = a, *y = b;
	u64 x_small = x->shape.pages - x->shape.huge_pages,
	    y_small = y->shape.pages - y->shape.huge_pages;

	if (x->missed != y->missed)
		return x->missed > y->missed ? -1 : 1;
	if (x_small != y_small)
		return x_small > y_small ? -1 : 1;
	if (x->pid != y->pid)
		return x->pid - y->pid;
	return (x->range.start > y->range.start) - (x->range.start < y->range.start);
}

/* Cuts the list down to the worst VMAs, and gives those names of their own. */
static int keep_worst_vmas(struct portrait *portrait)
{
	struct vma_row *rows;
	size_t bytes = 1;
	char *at;

	qsort(portrait->vmas, portrait->nr_vmas, sizeof(*rows), vma_rows_worst_first);
	portrait->nr_vmas = ktlb_min(portrait->nr_vmas, MAX_LISTED);
	rows = reallocarray(portrait->vmas, portrait->nr_vmas + 1, sizeof(*rows));
	if (!rows)
		return -ENOMEM;
	portrait->vmas = rows;
	for (size_t i = 0; i < portrait->nr_vmas; i++)
		bytes += strlen(rows[i].name) + 1;
	at = portrait->names = malloc(bytes);
	for (size_t i = 0; at && i < portrait->nr_vmas; i++) {
		const char *name = rows[i].name;

		rows[i].name = at;
		at = stpcpy(at, name) + 1;
	}
	return at ? 0 : -ENOMEM;
}

static int list_vmas(struct portrait *portrait, pid_t pid, const struct ktlb_vmas *vmas,
		     const struct ktlb_mapping *mapping)
{
	portrait->vmas = calloc(vmas->nr, sizeof(*portrait->vmas));
	if (!portrait->vmas)
		return -ENOMEM;
	for (const struct ktlb_vma *vma = vmas->at; vma < vmas->at + vmas->nr; vma++) {
		struct vma_row row = { pid, vma->range, vma->perms,
				       ktlb_mapping_shape(mapping, vma->range), vma->name };

		if (row.shape.pages)
			portrait->vmas[portrait->nr_vmas++] = row;
	}
	portrait->nr_all_vmas = portrait->nr_vmas;
	return keep_worst_vmas(portrait);
}

/* Gives @portrait with one reference, unless @err. */
static struct portrait *finish(struct portrait *portrait, int err)
{
	portrait->references = 1;
	if (!err)
		return portrait;
	portrait_put(portrait);
	return NULL;
}

struct portrait *portrait_of_process(pid_t pid, const struct ktlb_survey *survey,
				     const struct ktlb_vmas *vmas,
				     const struct portrait_options *options)
{
	const struct ktlb_mapping *mapping = ktlb_survey_mapping(survey);
	struct portrait *portrait = calloc(1, sizeof(*portrait));
	int err;

	if (!portrait)
		return NULL;
	err = profile_of_survey(&portrait->profile, survey, options->knobs, options->schemes);
	if (!err && vmas->nr)
		err = list_vmas(portrait, pid, vmas, mapping);
	if (!err && options->for_screen)
		err = build_map(portrait, mapping);
	return finish(portrait, err);
}

struct portrait *portrait_of_several(struct portrait *const *parts, size_t nr)
{
	struct portrait *sum = calloc(1, sizeof(*sum));
	size_t nr_vmas = 0;
	int err = 0;

	if (!sum)
		return NULL;
	for (size_t i = 0; i < nr && !err; i++) {
		err = profile_add(&sum->profile, &parts[i]->profile);
		nr_vmas += parts[i]->nr_vmas;
		sum->nr_all_vmas += parts[i]->nr_all_vmas;
	}
	if (err || !nr_vmas)
		return finish(sum, err);
	sum->vmas = calloc(nr_vmas, sizeof(*sum->vmas));
	for (size_t i = 0; sum->vmas && i < nr; i++) {
		for (size_t n = 0; n < parts[i]->nr_vmas; n++)
			sum->vmas[sum->nr_vmas++] = parts[i]->vmas[n];
	}
	return finish(sum, sum->vmas ? keep_worst_vmas(sum) : -ENOMEM);
}

struct portrait *portrait_get(struct portrait *portrait)
{
	if (portrait)
		portrait->references++;
	return portrait;
}

void portrait_put(struct portrait *portrait)
{
	if (!portrait || --portrait->references)
		return;
	profile_free(&portrait->profile);
	free(portrait->vmas);
	free(portrait->names);
	free(portrait->cells);
	free(portrait);
}
