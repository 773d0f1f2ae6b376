// SPDX-License-Identifier: GPL-2.0
/* Joins the chosen slots into regions: neighbours with one VMA name and one obstacle. */
#include "advice/advisor.h"
#include "advice/software.h"

static struct region region_at(const struct candidate *first, enum obstacle obstacle)
{
	const struct obstacle_text *text = &obstacle_texts[obstacle];
	const struct slot *slot = first->slot;

	return (struct region){
		.out.pid = slot->owner->pid,
		.out.name = slot->owner->name,
		.out.range = { slot->vpn, slot->vpn },
		.out.vma = slot->vma.name,
		.out.obstacle = text->name,
		.out.explanation = text->explanation,
		.out.remedy = text->remedy,
		.out.program_remedy = software_remedy(slot, obstacle),
		.candidates = first,
		.refusal = text->refusal,
	};
}

static bool continues(const struct region *region, const struct slot *slot, enum obstacle obstacle)
{
	return region->candidates->slot->owner == slot->owner &&
	       region->out.range.end == slot->vpn && region->out.vma == slot->vma.name &&
	       region->out.obstacle == obstacle_texts[obstacle].name;
}

static void extend(struct ktlb_advisor *advisor, struct region *region)
{
	const struct candidate *candidate = &region->candidates[region->nr_candidates++];
	struct ktlb_region *out = &region->out;
	unsigned int nr_processes = 0;

	for (const struct slot *slot = candidate->slot; slot; slot = slot->next_sharer) {
		out->misses += slot_misses(slot);
		out->misses_saved += (double)slot_misses(slot) - advisor->left[slot->index];
		nr_processes++;
	}
	out->nr_processes = ktlb_max(out->nr_processes, nr_processes);
	out->range.end += slot_pages(&advisor->slots);
	out->bytes += slot_bytes(&advisor->slots);
	out->added_bytes += candidate->added_bytes;
	advisor->out.bytes += slot_bytes(&advisor->slots);
	advisor->out.added_bytes += candidate->added_bytes;
}

static double worth_of(const struct region *region)
{
	return region->out.misses_saved / (double)(region->out.bytes + region->out.added_bytes);
}

static int best_first(const void *a, const void *b)
{
	const struct region *x = a, *y = b;

	if (worth_of(x) == worth_of(y))
		return candidate_by_address(x->candidates, y->candidates);
	return worth_of(x) < worth_of(y) ? 1 : -1;
}

int regions_make(struct ktlb_advisor *advisor)
{
	struct system_facts system = { 0 };
	size_t nr = 0;

	advisor->regions = calloc(advisor->nr_chosen + 1, sizeof(*advisor->regions));
	advisor->listed = calloc(advisor->nr_chosen + 1, sizeof(struct ktlb_region *));
	if (!advisor->regions || !advisor->listed)
		return -ENOMEM;
	if (advisor->whereabouts != KTLB_RECORDED)
		system = facts_of_system(advisor->slots.paging, advisor->nr_chosen);
	qsort(advisor->candidates, advisor->nr_chosen, sizeof(*advisor->candidates),
	      candidate_by_address);
	for (size_t i = 0; i < advisor->nr_chosen; i++) {
		const struct candidate *candidate = &advisor->candidates[i];
		enum obstacle obstacle = obstacle_of(&advisor->slots, candidate->slot, &system);

		if (!nr || !continues(&advisor->regions[nr - 1], candidate->slot, obstacle))
			advisor->regions[nr++] = region_at(candidate, obstacle);
		extend(advisor, &advisor->regions[nr - 1]);
	}
	qsort(advisor->regions, nr, sizeof(*advisor->regions), best_first);
	for (size_t i = 0; i < nr; i++)
		advisor->listed[i] = &advisor->regions[i].out;
	advisor->out.regions = advisor->listed;
	advisor->out.nr_regions = nr;
	return 0;
}
