// SPDX-License-Identifier: GPL-2.0
/* Shares a small part of a CPU among a watcher's members. */
#include <time.h>

#include "mapping/watch.h"

#define NS_PER_MS 1000000
/* Walks of what the hooks report take one part in this many of a CPU. */
#define UPDATE_DUTY 50
/* Without hooks there are no such walks, so rescans get a share for each of this many members. */
#define MOST_RESCAN_SHARES 4
/* The most CPU time that a budget can save up. */
#define MOST_SAVED_MS 50
#define CHECKS_PER_UPDATE 4
#define LARGE_SCRATCH_EXTENTS (1 << 16)

/* Of the whole process, since a large walk uses several threads. */
static s64 cpu_time_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
	return now.tv_sec * 1000 * NS_PER_MS + now.tv_nsec;
}

static void budget_fill(struct budget *budget, u64 now_ms, u64 shares, u64 duty)
{
	const s64 most = (s64)MOST_SAVED_MS * NS_PER_MS;

	budget->left_ns += (s64)((now_ms - budget->filled_ms) * NS_PER_MS / duty * shares);
	if (budget->left_ns > most || !budget->filled_ms)
		budget->left_ns = most;
	budget->filled_ms = now_ms;
}

static int budget_run(struct budget *budget, int (*work)(struct ktlb_watch *, struct ktlb_error *),
		      struct ktlb_watch *watch, struct ktlb_error *error)
{
	s64 before = cpu_time_ns();
	int err = work(watch, error);

	budget->left_ns -= cpu_time_ns() - before;
	return err;
}

void watcher_take_report(void *context, struct hooked *hooked, struct ktlb_range range, bool early)
{
	struct ktlb_watcher *watcher = context;

	if (hooked)
		watch_mark(container_of(hooked, struct ktlb_watch, hooked), range, early);
	for (size_t i = 0; !hooked && i < watcher->nr; i++)
		watch_mark(watcher->members[i], range, early);
}

static void drain(struct ktlb_watcher *watcher)
{
	if (!watcher->hooks || !hooks_drain(watcher->hooks))
		return;
	for (size_t i = 0; i < watcher->nr; i++)
		watcher->members[i]->may_be_stale = true;
}

static int apply_all(struct ktlb_watch *watch, struct ktlb_error *error)
{
	if (watch->may_be_stale)
		watch_mark_all(watch);
	return watch_apply(watch, error);
}

/* A lone member waits for nothing but the rescans after skipped hooks, which have no limit. */
static int update_one(struct ktlb_watcher *watcher, struct ktlb_error *error)
{
	struct ktlb_watch *watch = watcher->members[0];

	if (watch->may_be_stale && watcher->update_budget.left_ns > 0)
		return budget_run(&watcher->update_budget, apply_all, watch, error);
	return watch_apply(watch, error);
}

static int update_in_turn(struct ktlb_watcher *watcher, u64 now, struct ktlb_error *error)
{
	int err = 0;

	for (size_t i = 0; !err && i < watcher->nr && watcher->update_budget.left_ns > 0; i++) {
		struct ktlb_watch *watch = watcher->members[watcher->update_turn++ % watcher->nr];

		if (watch_has_work(watch, now))
			err = budget_run(&watcher->update_budget, apply_all, watch, error);
	}
	return err;
}

/* A period that the user has chosen is kept whatever it costs. */
static int audit_in_turn(struct ktlb_watcher *watcher, u64 now, struct ktlb_error *error)
{
	struct budget *budget = &watcher->audit_budget;
	int err = 0;

	for (size_t done = 0; !err && done < watcher->nr;) {
		struct ktlb_watch *watch = watcher->members[watcher->audit_turn % watcher->nr];

		if (budget->left_ns <= 0 && !watcher->options.refresh_ms)
			break;
		if (audit_is_due(watch, now))
			err = budget_run(budget, audit_step, watch, error);
		if (!watch->audit.next_vpn || !audit_is_due(watch, now)) {
			watcher->audit_turn++;
			done++;
		}
	}
	return err;
}

static int check_in_turn(struct ktlb_watcher *watcher, u64 now, struct ktlb_error *error)
{
	int err = 0, checks = 0;

	for (size_t i = 0; !err && i < watcher->nr && checks < CHECKS_PER_UPDATE; i++) {
		struct ktlb_watch *watch = watcher->members[watcher->check_turn++ % watcher->nr];

		if (!watch->state.exited && (now >= watch->check_due_ms || watcher->nr == 1)) {
			err = watch_check(watch, error);
			checks++;
		}
	}
	return err;
}

static void measure_lag(struct ktlb_watch *watch, u64 now)
{
	if (!watch_has_work(watch, now))
		watch->waiting_since_ms = 0;
	else if (!watch->waiting_since_ms)
		watch->waiting_since_ms = now;
	watch->state.lag_ms = watch->waiting_since_ms ? now - watch->waiting_since_ms : 0;
}

void watcher_trim(struct ktlb_watcher *watcher)
{
	if (watcher->walked.capacity > LARGE_SCRATCH_EXTENTS)
		ktlb_mapping_free(&watcher->walked);
	if (watcher->copied.capacity > LARGE_SCRATCH_EXTENTS)
		ktlb_mapping_free(&watcher->copied);
}

int ktlb_watcher_update(struct ktlb_watcher *watcher, struct ktlb_error *error)
{
	u64 now = ktlb_now_ms();
	int err = 0;

	watcher->knobs = ktlb_knobs_or_default(watcher->options.knobs);
	budget_fill(&watcher->update_budget, now, 1, UPDATE_DUTY);
	budget_fill(&watcher->audit_budget, now,
		    watcher->hooks ? 1 : ktlb_min(watcher->nr, MOST_RESCAN_SHARES),
		    WATCH_AUDIT_DUTY);
	drain(watcher);
	for (size_t i = 0; !err && i < watcher->nr; i++)
		err = watch_poll(watcher->members[i], error);
	err = err ? err : check_in_turn(watcher, now, error);
	if (!err)
		err = watcher->nr == 1 ? update_one(watcher, error) :
					 update_in_turn(watcher, now, error);
	err = err ? err : audit_in_turn(watcher, now, error);
	for (size_t i = 0; i < watcher->nr; i++)
		measure_lag(watcher->members[i], now);
	watcher_trim(watcher);
	return err;
}

static int fail_if_exited(const struct ktlb_watch *watch, struct ktlb_error *error)
{
	if (!watch->state.exited)
		return 0;
	return ktlb_fail(error, ESRCH, "process %d has exited: choose a running one",
			 watch->process->info.pid);
}

int watch_catch_up(struct ktlb_watch *watch, struct ktlb_error *error)
{
	int err;

	drain(watch->watcher);
	err = watch_poll(watch, error);
	if (!err && !watch->state.exited)
		err = watch_check(watch, error);
	err = err ? err : apply_all(watch, error);
	return err ? err : fail_if_exited(watch, error);
}

int ktlb_watch_update(struct ktlb_watch *watch, struct ktlb_error *error)
{
	int err;

	if (!watch->watcher->is_hidden)
		return watch_catch_up(watch, error);
	err = ktlb_watcher_update(watch->watcher, error);
	return err ? err : fail_if_exited(watch, error);
}
