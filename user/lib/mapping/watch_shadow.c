// SPDX-License-Identifier: GPL-2.0
/* A watch's one shadow: the module's, or one that is kept here from pagemap. */
#include <sys/ioctl.h>

#include "core/kset.h"
#include "mapping/watch.h"

#define BUSY_RETRIES 100

static bool is_whole(const struct ktlb_range *range)
{
	return !range->start && range->end == KTLB_VPN_END;
}

static void note_changes(void *context, struct ktlb_extents old, struct ktlb_extents new)
{
	struct ktlb_dirty *unsent = context;

	if (unsent->nr && is_whole(unsent->at))
		return;
	for (struct ktlb_diff diff = { 0 }; ktlb_diff_next(old, new, &diff);)
		ktlb_dirty_add(unsent, diff.start, diff.end);
}

int watch_shadow_open(struct ktlb_watch *watch, struct ktlb_error *error)
{
	const struct ktlb_watcher *watcher = watch->watcher;
	bool never = watcher->options.refresh_ms == KTLB_REFRESH_NEVER;
	unsigned int flags = KTLB_ATTACH_TRACK;

	watch->shadow.observer = note_changes;
	watch->shadow.context = &watch->unsent;
	if (watch->process->source != &module_source)
		return 0;
	if (watcher->hooks || !never)
		flags |= KTLB_ATTACH_HOOKED | (never || !watcher->hooks ? KTLB_ATTACH_NO_AUDIT : 0);
	if (watcher->hooks && !watcher->hooks->missing[0])
		flags |= KTLB_ATTACH_COMPLETE;
	watch->device = module_attach(watch->process->info.pid, flags, error);
	if (watch->device < 0)
		return watch->device;
	/* The module has just made the first scan. */
	watch->dirty.nr = 0;
	return process_check(watch->process, error);
}

static int add_bins(struct ktlb_histogram *hist, const struct ktlb_bin *bins, size_t nr)
{
	for (size_t i = 0; i < nr; i++) {
		if (ktlb_histogram_reserve(hist, 1, bins[i].size * bins[i].count))
			return -ENOMEM;
		ktlb_histogram_add(hist, bins[i].size, (s64)bins[i].count);
	}
	return 0;
}

int watch_shadow_histogram(const struct ktlb_watch *watch, struct ktlb_histogram *hist)
{
	struct ktlb_bin bins[256];
	struct ktlb_read_arg arg = { .start = 1, .end = KTLB_VPN_END, .buffer = (uintptr_t)bins };
	int err = 0;

	if (watch->device < 0)
		return add_bins(hist, watch->shadow.hist.bins, watch->shadow.hist.nr);
	while (!err && arg.start < arg.end) {
		arg.nr = ARRAY_SIZE(bins);
		err = ioctl(watch->device, KTLB_IOC_HISTOGRAM, &arg) ? -errno :
								       add_bins(hist, bins, arg.nr);
	}
	return err;
}

/* The module's K follows the module's knobs. For any others, choose from its histogram. */
static int choose_own_k(const struct ktlb_watch *watch, struct ktlb_status *status)
{
	const struct ktlb_knobs *knobs = &watch->watcher->knobs;
	struct ktlb_histogram hist = { 0 };
	int err = watch_shadow_histogram(watch, &hist);

	status->k_mask = ktlb_kset_choose(&hist, knobs->theta_milli, knobs->psi);
	ktlb_histogram_destroy(&hist);
	return err;
}

/* Has the module walk the first @nr dirty ranges, and takes its status. */
static int ask_module(struct ktlb_watch *watch, size_t nr, struct ktlb_error *error)
{
	const struct ktlb_knobs *given = &watch->watcher->options.knobs;
	u64 passes = watch->state.shadow.audit_passes;
	struct ktlb_status status = { 0 };
	struct ktlb_dirty_arg arg = {
		.ranges = (uintptr_t)watch->dirty.at,
		.nr = nr,
		.status = (uintptr_t)&status,
	};
	int err = ioctl(watch->device, KTLB_IOC_DIRTY, &arg) ? -errno : 0;

	if (!err && (given->theta_milli || given->psi))
		err = choose_own_k(watch, &status);
	if (err)
		return err == -EAGAIN ? 0 : module_error(watch->process->info.pid, -err, error);
	watch->dirty.nr -= nr;
	watch->state.shadow = status;
	if (status.audit_passes != passes)
		audit_time_pass(watch);
	return 0;
}

int watch_shadow_status(struct ktlb_watch *watch, struct ktlb_error *error)
{
	const struct ktlb_knobs *knobs = &watch->watcher->knobs;
	struct ktlb_status *status = &watch->state.shadow;

	if (watch->device >= 0)
		return ask_module(watch, 0, error);
	ktlb_shadow_set_k(&watch->shadow,
			  ktlb_kset_choose(&watch->shadow.hist, knobs->theta_milli, knobs->psi));
	ktlb_shadow_status(&watch->shadow, status);
	status->full_scans = watch->full_scans;
	status->updates = watch->updates;
	status->audit_passes = watch->audit.passes;
	status->missed_pages = watch->audit.missed_pages;
	return 0;
}

static int walk_here(struct ktlb_watch *watch, struct ktlb_error *error)
{
	struct ktlb_mapping *walked = &watch->watcher->walked;
	struct ktlb_dirty todo = watch->dirty;
	int err = process_read_ranges(watch->process, todo.at, todo.nr, walked, error);

	/* What was read after an exec belongs to the next mapping, not to this one. */
	if (err || watch_lost_address_space(watch))
		return err;
	watch->dirty.nr = 0;
	for (struct ktlb_range *range = todo.at; range < todo.at + todo.nr; range++) {
		struct ktlb_extents list = mapping_window(walked, *range);

		if (ktlb_shadow_replace(&watch->shadow, *range, list)) {
			watch_mark_all(watch);
			return ktlb_no_memory(error);
		}
		if (is_whole(range))
			watch->full_scans++;
		else
			watch->updates++;
		if (ktlb_dirty_widen(range, list.at, list.nr))
			ktlb_dirty_add(&watch->dirty, range->start, range->end);
	}
	return 0;
}

int watch_shadow_update(struct ktlb_watch *watch, struct ktlb_error *error)
{
	int err;

	if (watch->device >= 0)
		return ask_module(watch, watch->dirty.nr, error);
	err = watch->dirty.nr ? walk_here(watch, error) : 0;
	return err ? err : watch_shadow_status(watch, error);
}

int watch_shadow_read(struct ktlb_watch *watch, struct ktlb_range range,
		      struct ktlb_mapping *mapping, struct ktlb_error *error)
{
	int err;

	if (watch->device < 0) {
		err = mapping_from_store(&watch->shadow.store, range, mapping);
		return err ? ktlb_no_memory(error) : 0;
	}
	for (int tries = 0;; tries++) {
		mapping->nr = 0;
		err = module_read_extents(watch->device, KTLB_IOC_EXTENTS, range, false, mapping);
		if (err != -EAGAIN || tries == BUSY_RETRIES)
			return err ? module_error(watch->process->info.pid, -err, error) : 0;
		ktlb_sleep_ms(1);
	}
}
