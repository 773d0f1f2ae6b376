// SPDX-License-Identifier: GPL-2.0
#include <search.h>

#include "top/hotspots.h"

/* A tracer's event has thousands of pages, of which about this many are kept. */
#define PAGES_AN_EVENT 256

void recent_pages_add(struct recent_pages *recent, const struct ktlb_stream_event *accesses)
{
	for (size_t i = 0; i < accesses->nr; i += accesses->nr / PAGES_AN_EVENT | 1) {
		recent->pages[recent->seen % RECENT_PAGES] = accesses->pages[i];
		recent->pids[recent->seen++ % RECENT_PAGES] = accesses->pid;
	}
}

static int by_name(const void *a, const void *b)
{
	return strcmp(((const struct function *)a)->name, ((const struct function *)b)->name);
}

/* With @copy_name, the name is kept in the same block, after the struct. */
static struct function *find_or_add(struct hotspots *hotspots, const char *name, bool copy_name)
{
	struct function **found = tfind(&(struct function){ name }, &hotspots->tree, by_name);
	size_t bytes = copy_name ? strlen(name) + 1 : 0;
	struct function *function;

	if (found)
		return *found;
	/* NOLINTNEXTLINE(bugprone-sizeof-expression): the items are pointers */
	if (ktlb_reserve(hotspots->all, hotspots->capacity, hotspots->nr + 1))
		return NULL;
	function = calloc(1, sizeof(*function) + bytes);
	if (!function)
		return NULL;
	function->name = copy_name ? memcpy(function + 1, name, bytes) : name;
	if (!tsearch(function, &hotspots->tree, by_name)) {
		free(function);
		return NULL;
	}
	hotspots->all[hotspots->nr++] = function;
	return function;
}

static void count(struct hotspots *hotspots, struct function *function, bool missed, u32 times)
{
	function->samples += missed ? 0 : times;
	function->missed += missed ? times : 0;
	hotspots->samples += missed ? 0 : times;
	hotspots->missed += missed ? times : 0;
	hotspots->unsorted = true;
}

int hotspots_count(struct hotspots *all, struct hotspots *own, const char *name, bool missed,
		   u32 times)
{
	struct function *in_all = find_or_add(all, name, true);
	struct function *in_own = in_all ? find_or_add(own, in_all->name, false) : NULL;

	if (!in_own)
		return -ENOMEM;
	count(all, in_all, missed, times);
	count(own, in_own, missed, times);
	return 0;
}

static int most_missed_first(const void *a, const void *b)
{
	const struct function *x = *(struct function *const *)a, *y = *(struct function *const *)b;

	if (x->missed != y->missed)
		return x->missed > y->missed ? -1 : 1;
	if (x->samples != y->samples)
		return x->samples > y->samples ? -1 : 1;
	return by_name(x, y);
}

int hotspots_rank(struct hotspots *hotspots, size_t most, struct ranking *ranking)
{
	*ranking = (struct ranking){ .samples = hotspots->samples, .missed = hotspots->missed };
	most = ktlb_min(most, hotspots->nr);
	if (!most)
		return 0;
	ranking->at = calloc(most, sizeof(*ranking->at));
	if (!ranking->at)
		return -ENOMEM;
	if (hotspots->unsorted)
		qsort(hotspots->all, hotspots->nr, sizeof(struct function *), most_missed_first);
	hotspots->unsorted = false;
	for (size_t i = 0; i < most && hotspots->all[i]->samples; i++)
		ranking->at[ranking->nr++] = *hotspots->all[i];
	return 0;
}

void hotspots_zero(struct hotspots *hotspots)
{
	for (size_t i = 0; i < hotspots->nr; i++)
		hotspots->all[i]->samples = hotspots->all[i]->missed = 0;
	hotspots->samples = hotspots->missed = 0;
}

void hotspots_destroy(struct hotspots *hotspots)
{
	tdestroy(hotspots->tree, free);
	free(hotspots->all);
}
