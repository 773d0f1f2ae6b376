// SPDX-License-Identifier: GPL-2.0
/* The state of a watch, as JSON. */
#include "common/export.h"

void export_watch(json_t *object, const struct ktlb_watch_state *state)
{
	json_t *events = json_object(), *points = json_object(), *missing = json_array();

	set_count(object, "aligned_entries", state->shadow.aligned_entries);
	set_count(object, "full_scans", state->shadow.full_scans);
	set_count(object, "updates", state->shadow.updates);
	set_count(object, "entries_rewritten", state->shadow.entries_rewritten);
	set_count(object, "shootdowns", state->shadow.shootdowns);
	set_count(object, "shadow_bytes", state->shadow.shadow_bytes);
	set_text(object, "hooks", state->hooks);
	set_text(object, "no_hooks_reason", state->no_hooks_reason);
	for (const char *const *name = state->missing_hooks; name && *name; name++)
		json_array_append_new(missing, json_string(*name));
	json_object_set_new(object, "missing_hooks", missing);
	set_count(object, "lost_events", state->lost_events);
	set_count(object, "skipped_hooks", state->skipped_hooks);
	set_count(object, "missed_pages", state->shadow.missed_pages);
	set_count(object, "audit_passes", state->shadow.audit_passes);
	set_count(object, "audit_ms", state->audit_ms);
	set_count(object, "lag_ms", state->lag_ms);
	for (int cause = 0; cause < KTLB_NR_CAUSES; cause++) {
		set_count(events, ktlb_cause_name(cause), state->events[cause]);
		set_text(points, ktlb_cause_name(cause), state->attach_points[cause]);
	}
	json_object_set_new(object, "events", events);
	json_object_set_new(object, "attach_points", points);
}
