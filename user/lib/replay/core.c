// SPDX-License-Identifier: GPL-2.0
#include "replay/core.h"
#include "tlb/invalidation.h"

#define for_each_l2(l2, core) \
	for (struct l2 *l2 = (core)->l2s; (l2) < (core)->l2s + (core)->plan->nr_l2s; (l2)++)

static void remap(struct core *core)
{
	const struct mapping_facts facts = space_facts(core->space, (struct ktlb_knobs){ 0 });

	for_each_l2(l2, core) {
		if (l2->scheme->remap)
			l2->scheme->remap(l2, &core->space->shadow.store, &facts);
	}
}

static int add_l2(struct core *core, struct l2 *l2, const struct l2_kind *kind)
{
	if (l2_init(l2, kind->scheme, kind->argument, &kind->config))
		return -ENOMEM;
	l2->rule.huge_order = core->space->paging->huge_order;
	core->bytes += array_bytes(&l2->main) + array_bytes(&l2->own);
	if (!kind->config.radix_walk)
		return 0;
	l2->walker = walker_new(&kind->config, core->space->paging, core->plan->host);
	core->bytes += sizeof(*l2->walker);
	return l2->walker ? 0 : -ENOMEM;
}

struct core *core_new(const struct plan *plan, struct space *space)
{
	size_t bytes = sizeof(struct core) + plan->nr_l2s * sizeof(struct l2);
	struct core *core = aligned_alloc(_Alignof(struct core), bytes);
	int err;

	if (!core)
		return NULL;
	memset(core, 0, bytes);
	core->plan = plan;
	core->space = space;
	core->nr_read = space->nr_logged;
	core->bytes = bytes;
	LIST_INSERT_HEAD(&space->cores, core, in_space);
	err = l1_init(&core->l1, &plan->config, plan->any_all_huge);
	for (size_t i = 0; i < plan->nr_l2s && !err; i++)
		err = add_l2(core, &core->l2s[i], &plan->l2s[i]);
	if (err) {
		core_free(core);
		return NULL;
	}
	remap(core);
	return core;
}

static void invalidate(struct core *core, const struct invalidation *changed,
		       const struct invalidation *removed)
{
	bool flush = removed->nr && core->plan->config.full_shootdown;

	if (flush)
		l1_flush(&core->l1);
	else
		l1_apply(&core->l1, changed, removed);
	for_each_l2(l2, core) {
		/* A page that becomes mapped was part of its huge page all along, to all-huge. */
		if (flush)
			l2_flush(l2);
		else
			l2_apply(l2, l2->scheme->view == VIEW_HUGE ? removed : changed,
				 &core->space->index);
		if (removed->nr)
			walker_flush(l2->walker);
	}
}

int core_read_log(struct core *core, size_t nr)
{
	struct space *space = core->space;
	struct invalidation changed = { .near = &space->near }, removed = changed;

	if (core->nr_read >= nr)
		return 0;
	changed.pages = malloc(2 * (nr - core->nr_read) * sizeof(*changed.pages));
	if (!changed.pages)
		return -ENOMEM;
	removed.pages = changed.pages + (nr - core->nr_read);
	for (; core->nr_read < nr; core->nr_read++) {
		const struct changed_pages *logged = &space->log[core->nr_read];

		changed.pages[changed.nr++] = logged->range;
		if (logged->were_mapped)
			removed.pages[removed.nr++] = logged->range;
	}
	invalidation_seal(&changed);
	invalidation_seal(&removed);
	invalidate(core, &changed, &removed);
	free(changed.pages);
	if (nr == space->nr_logged)
		remap(core);
	return 0;
}

int cores_read_log(struct space *space)
{
	struct core *core;

	LIST_FOREACH(core, &space->cores, in_space) {
		if (core_read_log(core, space->nr_logged))
			return -ENOMEM;
	}
	LIST_FOREACH(core, &space->cores, in_space)
		core->nr_read = 0;
	space_clear_log(space);
	return 0;
}

void core_review(struct core *core)
{
	static const struct invalidation nothing;

	/* With changes still unread, the mapping is ahead of the entries. */
	if (core->nr_read < core->space->nr_logged)
		return;
	for_each_l2(l2, core) {
		if (l2->any_unsettled)
			l2_apply(l2, &nothing, &core->space->index);
	}
}

void core_free(struct core *core)
{
	LIST_REMOVE(core, in_space);
	for_each_l2(l2, core)
		l2_destroy(l2);
	l1_destroy(&core->l1);
	free(core->resampler);
	free(core->drift_history);
	free(core);
}
