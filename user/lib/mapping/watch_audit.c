// SPDX-License-Identifier: GPL-2.0
/*
 * Comparing a shadow with fresh walks. The audit does so a part at a time, in endless passes, to
 * mend and count whatever the hooks miss; the module audits its own shadows. A verification
 * compares all of it at once, and mends nothing.
 */
#include "mapping/watch.h"

#define AUDIT_MS 10000
/* Where there are no hooks, or some are missing. */
#define FAST_AUDIT_MS 1000
/* One step takes about this many mapped pages: 256 MiB of 4K pages. */
#define STEP_PAGES (1 << 16)
/* A hook reports a change as its system call ends, which can be well after the change. */
#define REPORT_DELAY_MS 1000
#define VERIFY_ROUNDS 4

/* Between the starts of two passes, if there is CPU time for that. 0 for never. */
static u64 period_ms(const struct ktlb_watch *watch)
{
	const struct ktlb_watcher *watcher = watch->watcher;
	unsigned int given = watcher->options.refresh_ms;

	if (given == KTLB_REFRESH_NEVER || (watch->hooked.bound && watch->device >= 0))
		return 0;
	if (given)
		return given;
	return watch->hooked.bound && !watcher->hooks->missing[0] ? AUDIT_MS : FAST_AUDIT_MS;
}

void audit_schedule(struct ktlb_watch *watch, u64 cost_ms)
{
	struct audit *audit = &watch->audit;

	audit->began_ms = audit->ended_ms = ktlb_now_ms();
	if (!watch->watcher->options.refresh_ms)
		audit->not_before_ms = audit->began_ms + cost_ms * WATCH_AUDIT_DUTY;
}

bool audit_is_due(const struct ktlb_watch *watch, u64 now_ms)
{
	const struct audit *audit = &watch->audit;
	u64 period = period_ms(watch);

	return !watch->state.exited && period && now_ms >= audit->not_before_ms &&
	       (audit->next_vpn || now_ms >= audit->began_ms + period);
}

void audit_time_pass(struct ktlb_watch *watch)
{
	u64 now = ktlb_now_ms();

	watch->state.audit_ms = now - watch->audit.ended_ms;
	watch->audit.ended_ms = now;
}

void audit_excuse(struct audit *audit, struct ktlb_range range)
{
	for (size_t i = audit->nr_suspects; i-- > 0;) {
		if (ktlb_ranges_overlap(audit->suspects[i].range, range))
			audit->suspects[i] = audit->suspects[--audit->nr_suspects];
	}
}

void audit_settle(struct audit *audit, u64 now_ms)
{
	for (size_t i = audit->nr_suspects; i-- > 0;) {
		if (now_ms < audit->suspects[i].found_ms + REPORT_DELAY_MS)
			continue;
		audit->missed_pages += audit->suspects[i].pages;
		audit->suspects[i] = audit->suspects[--audit->nr_suspects];
	}
}

/* With no room left, the last suspect grows to take in the new one. */
static void suspect(struct audit *audit, struct ktlb_range range, u64 now_ms)
{
	struct suspect *last;

	if (audit->nr_suspects < WATCH_MAX_SUSPECTS)
		audit->suspects[audit->nr_suspects++] = (struct suspect){ range };
	last = &audit->suspects[audit->nr_suspects - 1];
	last->range.start = ktlb_min(last->range.start, range.start);
	last->range.end = ktlb_max(last->range.end, range.end);
	last->pages += range.end - range.start;
	last->found_ms = now_ms;
}

/* A step ends at the end of an extent, so it cuts no huge page. */
static u64 step_end(const struct ktlb_store *store, u64 vpn)
{
	struct ktlb_extents list;
	u64 pages = 0;

	while ((list = ktlb_store_seek(store, vpn)).nr) {
		for (size_t i = 0; i < list.nr; i++) {
			vpn = ktlb_extent_end(&list.at[i]);
			pages += list.at[i].pages;
			if (pages >= STEP_PAGES)
				return ktlb_ceil(vpn, KTLB_REGION_ORDER);
		}
	}
	return KTLB_VPN_END;
}

/* Marks dirty what differs between the shadow and a walk, both of one range. */
static void compare(struct ktlb_watch *watch, struct ktlb_extents shadow, struct ktlb_extents walk)
{
	const struct ktlb_dirty reported = watch->dirty;
	u64 now = ktlb_now_ms();

	for (struct ktlb_diff diff = { 0 }; ktlb_diff_next(shadow, walk, &diff);) {
		struct ktlb_range range = { diff.start, diff.end };

		ktlb_dirty_add(&watch->dirty, range.start, range.end);
		if (!watch->may_be_stale &&
		    !ktlb_dirty_overlaps(&reported, range.start, range.end) &&
		    !ktlb_dirty_overlaps(&watch->early, range.start, range.end) &&
		    !ktlb_dirty_overlaps(&watch->older_early, range.start, range.end))
			suspect(&watch->audit, range, now);
	}
}

static int audit_part(struct ktlb_watch *watch, struct ktlb_error *error)
{
	struct ktlb_mapping *walked = &watch->watcher->walked, *copied = &watch->watcher->copied;
	struct audit *audit = &watch->audit;
	struct ktlb_range range = { audit->next_vpn,
				    step_end(&watch->shadow.store, audit->next_vpn) };
	size_t nr_dirty = watch->dirty.nr;
	int err = process_read_ranges(watch->process, &range, 1, walked, error);

	err = err ? err : watch_shadow_read(watch, range, copied, error);
	if (err)
		return watch_absorb(watch, err);
	compare(watch, ktlb_extents_of(copied), ktlb_extents_of(walked));
	audit->next_vpn = range.end % KTLB_VPN_END;
	audit->passes += !audit->next_vpn;
	/* Mend at once, rather than in the member's turn, so that the bound on staleness holds. */
	return nr_dirty || watch->dirty.nr ? watch_apply(watch, error) :
					     watch_shadow_status(watch, error);
}

int audit_step(struct ktlb_watch *watch, struct ktlb_error *error)
{
	int err;

	if (!watch->audit.next_vpn)
		watch->audit.began_ms = ktlb_now_ms();
	if (watch->hooked.bound) {
		err = audit_part(watch, error);
	} else {
		watch->audit.next_vpn = 0;
		watch_mark_all(watch);
		err = watch_apply(watch, error);
	}
	if (!watch->audit.next_vpn)
		audit_time_pass(watch);
	return err;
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
	if (!watch->hooked.bound && period_ms(watch))
		watch_mark_all(watch);
	err = err ? err : watch_catch_up(watch, error);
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
		ktlb_sleep_ms(WATCH_EARLY_MS);
		err = verify_once(watch, mappings, stale_pages, error);
	}
	for (size_t i = 0; i < ARRAY_SIZE(mappings); i++)
		ktlb_mapping_free(&mappings[i]);
	return err;
}
