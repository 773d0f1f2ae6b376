// SPDX-License-Identifier: GPL-2.0
/* Carries dirty ranges from the hooks to a shadow: the module's, or one kept here from pagemap. */
#include <limits.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "mapping/hooks.h"
#include "mapping/process.h"

#define REFRESH_MS 1000
/* By default, rescans take no more than one part in this many of the time. */
#define REFRESH_DUTY 160
/* Tracepoints miss some changes, and only the module's notifier would make up for them. */
#define BACKSTOP_MS 60000
/* How long a change may take to finish after an early hook. */
#define EARLY_MS 250
#define VERIFY_ROUNDS 4

struct ktlb_watch {
	struct ktlb_watch_options options;
	struct ktlb_watch_state state;
	struct ktlb_error no_hooks;
	struct ktlb_process *process;
	struct hooks *hooks;
	struct ktlb_dirty dirty, early, older_early;
	u64 early_due, rescan_due;

	int device; /* tracks the process in the module; if it is -1, the shadow is here */
	struct ktlb_shadow shadow;
	struct ktlb_mapping walked;
	u64 full_scans, updates;
};

static int update_here(struct ktlb_watch *watch, struct ktlb_error *error)
{
	struct ktlb_status *status = &watch->state.shadow;
	struct ktlb_knobs knobs = knobs_in_force(watch->options.knobs);
	struct ktlb_dirty todo = watch->dirty;
	int err = process_check(watch->process, error);

	if (!err && todo.nr)
		err = process_read_ranges(watch->process, todo.at, todo.nr, &watch->walked, error);
	if (err)
		return err;
	watch->dirty.nr = 0;
	for (struct ktlb_range *range = todo.at; range < todo.at + todo.nr; range++) {
		struct ktlb_extents list = mapping_window(&watch->walked, *range);

		if (ktlb_shadow_replace(&watch->shadow, *range, list))
			return ktlb_no_memory(error);
		if (!range->start && range->end == KTLB_VPN_END)
			watch->full_scans++;
		else
			watch->updates++;
		if (ktlb_dirty_widen(range, list.at, list.nr))
			ktlb_dirty_add(&watch->dirty, range->start, range->end);
	}
	ktlb_shadow_set_k(&watch->shadow,
			  ktlb_kset_choose(&watch->shadow.hist, knobs.theta_milli, knobs.psi));
	ktlb_shadow_status(&watch->shadow, status);
	status->full_scans = watch->full_scans;
	status->updates = watch->updates;
	return 0;
}

/* The module's K follows the module's knobs. For any others, choose from its histogram. */
static int choose_own_k(struct ktlb_watch *watch)
{
	struct ktlb_bin bins[256];
	struct ktlb_read_arg arg = { .start = 1, .end = KTLB_VPN_END, .buffer = (uintptr_t)bins };
	struct ktlb_knobs knobs = knobs_in_force(watch->options.knobs);
	struct ktlb_histogram hist = { 0 };
	int err = 0;

	while (!err && arg.start < arg.end) {
		arg.nr = ARRAY_SIZE(bins);
		err = ioctl(watch->device, KTLB_IOC_HISTOGRAM, &arg) ? -errno : 0;
		for (size_t i = 0; !err && i < arg.nr; i++) {
			err = ktlb_histogram_reserve(&hist, 1, bins[i].size * bins[i].count);
			if (!err)
				ktlb_histogram_add(&hist, bins[i].size, (s64)bins[i].count);
		}
	}
	watch->state.shadow.k_mask = ktlb_kset_choose(&hist, knobs.theta_milli, knobs.psi);
	ktlb_histogram_destroy(&hist);
	return err;
}

static int update_module(struct ktlb_watch *watch, struct ktlb_error *error)
{
	struct ktlb_dirty_arg arg = {
		.ranges = (uintptr_t)watch->dirty.at,
		.nr = watch->dirty.nr,
		.status = (uintptr_t)&watch->state.shadow,
	};
	int err = ioctl(watch->device, KTLB_IOC_DIRTY, &arg) ? -errno : 0;

	if (!err)
		watch->dirty.nr = 0;
	if (!err && (watch->options.knobs.theta_milli || watch->options.knobs.psi))
		err = choose_own_k(watch);
	if (err && err != -EAGAIN)
		return module_error(watch->process->info.pid, -err, error);
	return process_check(watch->process, error);
}

/* 0 for never. */
static u64 rescan_period(const struct ktlb_watch *watch, u64 cost_ms)
{
	unsigned int given = watch->options.refresh_ms;

	if (watch->hooks)
		return watch->device < 0 && !strcmp(watch->state.hooks, "tracepoint") ?
			       BACKSTOP_MS :
			       0;
	if (given)
		return given == KTLB_REFRESH_NEVER ? 0 : given;
	return ktlb_max(REFRESH_MS, cost_ms * REFRESH_DUTY);
}

static void repeat_early(struct ktlb_watch *watch, u64 now)
{
	if (now < watch->early_due)
		return;
	for (size_t i = 0; i < watch->older_early.nr; i++)
		ktlb_dirty_add(&watch->dirty, watch->older_early.at[i].start,
			       watch->older_early.at[i].end);
	watch->older_early = watch->early;
	watch->early.nr = 0;
	watch->early_due = now + EARLY_MS;
}

static int update(struct ktlb_watch *watch, bool rescan, struct ktlb_error *error)
{
	u64 now = ktlb_now_ms(), period;
	int err;

	repeat_early(watch, now);
	if (watch->hooks)
		rescan |= hooks_drain(watch->hooks, &watch->dirty, &watch->early, &watch->state);
	if (rescan)
		ktlb_dirty_add(&watch->dirty, 0, KTLB_VPN_END);
	err = watch->device < 0 ? update_here(watch, error) : update_module(watch, error);
	if (rescan || !watch->rescan_due) {
		period = rescan_period(watch, ktlb_now_ms() - now);
		watch->rescan_due = period ? now + period : ULLONG_MAX;
	}
	/* Count the exit, which may have come since the drain. */
	if (err && watch->hooks)
		hooks_drain(watch->hooks, &watch->dirty, &watch->early, &watch->state);
	return err;
}

int ktlb_watch_update(struct ktlb_watch *watch, struct ktlb_error *error)
{
	return update(watch, ktlb_now_ms() >= watch->rescan_due, error);
}

static int watch_start(struct ktlb_watch *watch, pid_t pid, struct ktlb_error *error)
{
	unsigned int flags = KTLB_ATTACH_TRACK;

	watch->process = ktlb_process_open(pid, watch->options.source, error);
	if (!watch->process)
		return ktlb_error_code(error);
	pid = watch->process->info.pid;

	/* The hooks come first, so that nothing falls between the first scan and them. */
	if (watch->options.no_hooks)
		ktlb_error_set(&watch->no_hooks, 0, "the eBPF hooks are turned off");
	else
		watch->hooks =
			hooks_open(pid, watch->options.ring_bytes, &watch->state, &watch->no_hooks);
	watch->state.no_hooks_reason = watch->hooks ? NULL : watch->no_hooks.message;

	if (watch->process->source == &module_source) {
		if (watch->hooks || rescan_period(watch, 0))
			flags |= KTLB_ATTACH_HOOKED;
		watch->device = module_attach(pid, flags, error);
		if (watch->device < 0)
			return watch->device;
	}
	return update(watch, watch->device < 0, error);
}

struct ktlb_watch *ktlb_watch_open(pid_t pid, const struct ktlb_watch_options *options,
				   struct ktlb_error *error)
{
	struct ktlb_watch *watch = ktlb_zalloc(sizeof(*watch), error);

	if (!watch)
		return NULL;
	watch->options = *options;
	watch->device = -1;
	if (!watch_start(watch, pid, error))
		return watch;
	ktlb_watch_close(watch);
	return NULL;
}

const struct ktlb_watch_state *ktlb_watch_state(const struct ktlb_watch *watch)
{
	return &watch->state;
}

struct ktlb_process *ktlb_watch_process(struct ktlb_watch *watch)
{
	return watch->process;
}

int ktlb_watch_mapping(struct ktlb_watch *watch, struct ktlb_mapping *mapping,
		       struct ktlb_error *error)
{
	int err;

	if (watch->device < 0) {
		err = mapping_from_store(&watch->shadow.store, KTLB_WHOLE_SPACE, mapping);
		return err ? ktlb_no_memory(error) : 0;
	}
	for (int tries = 0;; tries++) {
		mapping->nr = 0;
		err = module_read_extents(watch->device, KTLB_IOC_EXTENTS, KTLB_WHOLE_SPACE,
					  mapping);
		if (err != -EAGAIN || tries == 100)
			return err ? module_error(watch->process->info.pid, -err, error) : 0;
		ktlb_sleep_ms(1);
	}
}

/* The pages on which @shadow differs from @after, though @before does not. */
static u64 count_stale(struct ktlb_extents before, struct ktlb_extents shadow,
		       struct ktlb_extents after)
{
	struct ktlb_diff moved = { 0 }, wrong = { 0 };
	bool more = ktlb_diff_next(before, after, &moved);
	u64 stale = 0;

	while (ktlb_diff_next(shadow, after, &wrong)) {
		stale += wrong.end - wrong.start;
		while (more && moved.start < wrong.end) {
			if (moved.end > wrong.start)
				stale -= ktlb_min(moved.end, wrong.end) -
					 ktlb_max(moved.start, wrong.start);
			if (moved.end > wrong.end)
				break;
			more = ktlb_diff_next(before, after, &moved);
		}
	}
	return stale;
}

static int verify_once(struct ktlb_watch *watch, struct ktlb_mapping *mappings, uint64_t *stale,
		       struct ktlb_error *error)
{
	const struct ktlb_range all = KTLB_WHOLE_SPACE;
	int err = process_read_ranges(watch->process, &all, 1, &mappings[0], error);

	/* A shadow kept by rescans only claims to be right just after one. */
	err = err ? err : update(watch, !watch->hooks && rescan_period(watch, 0), error);
	err = err ? err : ktlb_watch_mapping(watch, &mappings[1], error);
	err = err ? err : process_read_ranges(watch->process, &all, 1, &mappings[2], error);
	if (!err)
		*stale = count_stale(ktlb_extents_of(&mappings[0]), ktlb_extents_of(&mappings[1]),
				     ktlb_extents_of(&mappings[2]));
	return err;
}

int ktlb_watch_verify(struct ktlb_watch *watch, uint64_t *stale_pages, struct ktlb_error *error)
{
	struct ktlb_mapping mappings[3] = { 0 };
	int err = verify_once(watch, mappings, stale_pages, error);

	/* A change may be done while its report is still on the way. */
	for (int round = 1; !err && *stale_pages && round < VERIFY_ROUNDS; round++) {
		ktlb_sleep_ms(EARLY_MS);
		err = verify_once(watch, mappings, stale_pages, error);
	}
	for (size_t i = 0; i < ARRAY_SIZE(mappings); i++)
		ktlb_mapping_free(&mappings[i]);
	return err;
}

void ktlb_watch_close(struct ktlb_watch *watch)
{
	if (!watch)
		return;
	if (watch->device >= 0)
		close(watch->device);
	hooks_close(watch->hooks);
	ktlb_process_close(watch->process);
	ktlb_shadow_clear(&watch->shadow);
	ktlb_mapping_free(&watch->walked);
	free(watch);
}
