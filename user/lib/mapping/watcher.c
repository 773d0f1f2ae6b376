// SPDX-License-Identifier: GPL-2.0
/* A watcher's members, and the changes that it gives out. */
#include <sys/resource.h>

#include "mapping/module.h"
#include "mapping/watch.h"

static struct ktlb_watcher *watcher_new(const struct ktlb_watch_options *options,
					struct ktlb_error *error)
{
	struct ktlb_watcher *watcher = ktlb_zalloc(sizeof(*watcher), error);

	if (!watcher)
		return NULL;
	if (options)
		watcher->options = *options;
	watcher->knobs = ktlb_knobs_or_default(watcher->options.knobs);
	if (watcher->options.no_hooks)
		ktlb_error_set(&watcher->no_hooks, 0, "the eBPF hooks are turned off");
	else
		watcher->hooks = hooks_open(watcher->options.ring_bytes, watcher_take_report,
					    watcher, &watcher->no_hooks);
	return watcher;
}

struct ktlb_watcher *ktlb_watcher_open(const struct ktlb_watcher_options *given,
				       struct ktlb_error *error)
{
	struct ktlb_watcher_options options;
	struct rlimit limit;

	if (ktlb_copy_sized(&options, sizeof(options), given, error))
		return NULL;
	if (!getrlimit(RLIMIT_NOFILE, &limit)) {
		limit.rlim_cur = limit.rlim_max;
		setrlimit(RLIMIT_NOFILE, &limit);
	}
	return watcher_new(options.watch, error);
}

struct ktlb_watch *ktlb_watcher_add(struct ktlb_watcher *watcher, pid_t pid,
				    struct ktlb_error *error)
{
	struct ktlb_watch *watch;

	if (watcher->nr == KTLB_MAX_WATCHES) {
		ktlb_error_set(error, E2BIG, "cannot watch more than %d processes: name fewer",
			       KTLB_MAX_WATCHES);
		return NULL;
	}
	/* NOLINTNEXTLINE(bugprone-sizeof-expression): the items are pointers */
	if (ktlb_reserve(watcher->members, watcher->capacity, watcher->nr + 1)) {
		ktlb_no_memory(error);
		return NULL;
	}
	watch = watch_new(watcher, pid, error);
	if (watch)
		watcher->members[watcher->nr++] = watch;
	watcher_trim(watcher);
	return watch;
}

struct ktlb_watch *ktlb_watch_open(pid_t pid, const struct ktlb_watch_options *options,
				   struct ktlb_error *error)
{
	struct ktlb_watcher *watcher = watcher_new(options, error);
	struct ktlb_watch *watch = watcher ? ktlb_watcher_add(watcher, pid, error) : NULL;

	if (watch)
		watcher->is_hidden = true;
	else
		ktlb_watcher_close(watcher);
	return watch;
}

struct ktlb_watch *ktlb_watcher_member(const struct ktlb_watcher *watcher, size_t index)
{
	return index < watcher->nr ? watcher->members[index] : NULL;
}

struct ktlb_watch *ktlb_watcher_find(const struct ktlb_watcher *watcher, pid_t pid)
{
	for (size_t i = 0; i < watcher->nr; i++) {
		struct ktlb_watch *watch = watcher->members[i];

		if (watch->process->info.pid == pid && !watch->state.exited)
			return watch;
	}
	return NULL;
}

/* Returns 1 with the next change to the mapping of @watch, or 0. */
static int next_range(struct ktlb_watch *watch, struct ktlb_change *change,
		      struct ktlb_error *error)
{
	struct ktlb_mapping *copied = &watch->watcher->copied;
	struct ktlb_dirty *unsent = &watch->unsent;
	bool in_module = watch->device >= 0;
	int err;

	if (in_module && watch->state.exited)
		return 0;
	if (in_module && watch->sent_generation != watch->state.shadow.generation) {
		err = module_read_changes(watch->device, unsent);
		if (err)
			return watch_absorb(watch, module_error(change->pid, -err, error));
		watch->sent_generation = watch->state.shadow.generation;
	}
	if (!unsent->nr)
		return 0;
	err = watch_shadow_read(watch, unsent->at[0], copied, error);
	/* The module follows an exec by itself, and the new mapping must come after that change. */
	if (err || (in_module && watch_lost_address_space(watch)))
		return watch_absorb(watch, err);
	change->range = unsent->at[0];
	change->extents = copied->extents;
	change->nr = copied->nr;
	memmove(unsent->at, unsent->at + 1, --unsent->nr * sizeof(*unsent->at));
	return 1;
}

static int next_change(struct ktlb_watch *watch, struct ktlb_change *change,
		       struct ktlb_error *error)
{
	int found;

	*change = (struct ktlb_change){ KTLB_CHANGE_MAPPING, watch, watch->process->info.pid };
	if (watch->exec_unsent) {
		watch->exec_unsent = false;
		change->type = KTLB_CHANGE_EXEC;
		return 1;
	}
	found = next_range(watch, change, error);
	if (found || !watch->exit_unsent)
		return found;
	watch->exit_unsent = false;
	change->type = KTLB_CHANGE_EXIT;
	return 1;
}

int ktlb_watcher_next(struct ktlb_watcher *watcher, const struct ktlb_change **change,
		      struct ktlb_error *error)
{
	*change = &watcher->change;
	for (size_t tried = 0; tried < watcher->nr; tried++, watcher->change_turn++) {
		int found = next_change(watcher->members[watcher->change_turn % watcher->nr],
					&watcher->change, error);

		if (found)
			return found;
	}
	watcher->change_turn = 0;
	watcher_trim(watcher);
	return 0;
}

void ktlb_watch_close(struct ktlb_watch *watch)
{
	struct ktlb_watcher *watcher = watch ? watch->watcher : NULL;
	size_t i = 0;

	if (!watcher || watcher->is_hidden) {
		ktlb_watcher_close(watcher);
		return;
	}
	while (watcher->members[i] != watch)
		i++;
	memmove(&watcher->members[i], &watcher->members[i + 1],
		(--watcher->nr - i) * sizeof(void *));
	watcher_keep_counts(watcher, watch);
	watch_free(watch);
}

void ktlb_watcher_close(struct ktlb_watcher *watcher)
{
	if (!watcher)
		return;
	for (size_t i = 0; i < watcher->nr; i++)
		watch_free(watcher->members[i]);
	hooks_close(watcher->hooks);
	ktlb_mapping_free(&watcher->walked);
	ktlb_mapping_free(&watcher->copied);
	free(watcher->members);
	free(watcher);
}
