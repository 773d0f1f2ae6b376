// SPDX-License-Identifier: GPL-2.0
/* The state of all of a watcher's members together. */
#include "core/kset.h"
#include "mapping/watch.h"

void watcher_describe(const struct ktlb_watcher *watcher, struct ktlb_watch_state *state)
{
	static const char *const none[] = { NULL };
	const struct hooks *hooks = watcher->hooks;

	state->hooks = hooks ? hooks->tier : NULL;
	state->no_hooks_reason = hooks ? NULL : watcher->no_hooks.message;
	state->missing_hooks = hooks ? hooks->missing : none;
	if (hooks)
		memcpy(state->attach_points, hooks->attach_points, sizeof(state->attach_points));
}

/* The counts that only grow. Skipped programs concern every member, so they are added later. */
static void add_counts(struct ktlb_watch_state *sum, const struct ktlb_watch *watch)
{
	const struct ktlb_watch_state *state = &watch->state;

	sum->shadow.generation += state->shadow.generation;
	sum->shadow.full_scans += state->shadow.full_scans;
	sum->shadow.updates += state->shadow.updates;
	sum->shadow.entries_rewritten += state->shadow.entries_rewritten;
	sum->shadow.shootdowns += state->shadow.shootdowns;
	sum->shadow.audit_passes += state->shadow.audit_passes;
	sum->shadow.missed_pages += state->shadow.missed_pages;
	sum->lost_events += state->lost_events;
	sum->skipped_hooks += watch->hooked.own_skips;
	for (int cause = 0; cause < KTLB_NR_CAUSES; cause++)
		sum->events[cause] += state->events[cause];
}

static void add_sizes(struct ktlb_watch_state *sum, const struct ktlb_watch_state *state)
{
	sum->shadow.mapped_pages += state->shadow.mapped_pages;
	sum->shadow.chunks += state->shadow.chunks;
	sum->shadow.aligned_entries += state->shadow.aligned_entries;
	sum->shadow.shadow_bytes += state->shadow.shadow_bytes;
	sum->audit_ms = ktlb_max(sum->audit_ms, state->audit_ms);
	sum->lag_ms = ktlb_max(sum->lag_ms, state->lag_ms);
	sum->exited &= state->exited;
}

void watcher_keep_counts(struct ktlb_watcher *watcher, const struct ktlb_watch *watch)
{
	add_counts(&watcher->past, watch);
	watcher->past.shadow.generation++;
}

/* The module forgets the chunks of a member that has exited. With none left, K stays as it was. */
static u32 choose_k(const struct ktlb_watcher *watcher)
{
	struct ktlb_histogram hist = { 0 };
	u32 k_mask = watcher->nr ? watcher->members[0]->state.shadow.k_mask : 0;

	for (size_t i = 0; watcher->nr > 1 && i < watcher->nr; i++)
		watch_shadow_histogram(watcher->members[i], &hist);
	if (hist.nr)
		k_mask = ktlb_kset_choose(&hist, watcher->knobs.theta_milli, watcher->knobs.psi);
	ktlb_histogram_destroy(&hist);
	return k_mask;
}

const struct ktlb_watch_state *ktlb_watcher_state(struct ktlb_watcher *watcher)
{
	struct ktlb_watch_state *totals = &watcher->totals;
	const struct hooks *hooks = watcher->hooks;

	*totals = watcher->past;
	totals->exited = watcher->nr > 0;
	for (size_t i = 0; i < watcher->nr; i++) {
		add_counts(totals, watcher->members[i]);
		add_sizes(totals, &watcher->members[i]->state);
	}
	totals->shadow.k_mask = choose_k(watcher);
	watcher_describe(watcher, totals);
	if (hooks) {
		/* Where migrations are counted for the whole machine, each member has them all. */
		u64 migrations = hooks->shared->members[HOOK_ANYONE].counts[HOOK_MIGRATE];

		if (migrations)
			totals->events[KTLB_CAUSE_MIGRATE] = migrations;
		totals->skipped_hooks += hooks->skips;
	}
	return totals;
}
