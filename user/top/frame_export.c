// SPDX-License-Identifier: GPL-2.0
/* A frame as JSON. */
#include <math.h>

#include "top/frame.h"
#include "top/verdict.h"

static json_t *export_worst_vmas(const struct subject *subject)
{
	json_t *list = json_array();

	for (size_t i = 0; i < subject->portrait->nr_vmas; i++) {
		const struct vma_row *row = &subject_vmas(subject)[i];
		struct ktlb_vma vma = { row->range, row->perms, .name = row->name };
		json_t *object = export_vma(&vma, row->shape);

		set_count(object, "pid", row->pid);
		set_number(object, "share", vma_share(subject, row));
		json_array_append_new(list, object);
	}
	return list;
}

static json_t *export_functions(const struct subject *subject)
{
	json_t *list = json_array();

	for (size_t i = 0; i < subject->functions.nr; i++) {
		const struct function *function = &subject->functions.at[i];
		json_t *object = json_object();

		set_text(object, "name", function->name);
		set_count(object, "samples", function->samples);
		set_count(object, "misses", function_misses(subject, function));
		set_count(object, "missed_samples", function->missed);
		set_number(object, "share", function_share(subject, function));
		json_array_append_new(list, object);
	}
	return list;
}

static void export_verdict(json_t *object, const struct frame *frame,
			   const struct ktlb_figures *figures)
{
	struct verdict verdict = verdict_of(&frame->stream, figures);

	set_text(object, "verdict", verdict.level ? verdict.text : NULL);
}

static json_t *export_recent(const struct frame *frame)
{
	const struct ktlb_figures *recent = &frame->total.recent;
	struct evidence evidence = evidence_of(&frame->stream, recent);
	json_t *object = json_object(), *list = json_array();

	set_count(object, "seconds", RECENT_SECONDS);
	set_count(object, "nr_bursts", recent->nr_bursts);
	set_number(object, "mpki", evidence.has_cpi ? recent->mpki : NAN);
	set_number(object, "mpki_error", evidence.has_cpi ? recent->mpki_error : NAN);
	set_text(object, "withheld", *evidence.note ? evidence.note : NULL);
	export_verdict(object, frame, recent);
	for (size_t i = 0; i < recent->nr_schemes; i++) {
		struct ktlb_scheme_figures scheme =
			evidence_withhold(&evidence, recent->schemes[i]);
		json_t *row = json_object();

		set_text(row, "name", scheme.name);
		set_number(row, "relative_misses", scheme.relative_misses);
		set_number(row, "relative_misses_error", scheme.relative_misses_error);
		set_number(row, "mpki", scheme.mpki);
		set_number(row, "mpki_error", scheme.mpki_error);
		set_number(row, "cpi", scheme.cpi);
		set_number(row, "cpi_error", scheme.cpi_error);
		json_array_append_new(list, row);
	}
	json_object_set_new(object, "schemes", list);
	return object;
}

static json_t *export_pauses(const struct ktlb_pauses *pauses)
{
	json_t *object = json_object();

	set_count(object, "count", pauses->nr);
	set_number(object, "total_ms", (double)pauses->paused_ns / 1e6);
	set_number(object, "longest_ms", (double)pauses->longest_ns / 1e6);
	set_number(object, "percent", pauses_percent(pauses));
	json_object_set_new(object, "short_way", json_boolean(pauses->short_way));
	set_count(object, "without_rule", pauses->nr_without_rule);
	return object;
}

static void export_heading(json_t *object, const struct frame *frame,
			   const struct settings *settings)
{
	enum ktlb_synth_kind synth = settings->config.synth.kind;

	export_process(object, &frame->target);
	if (!frame->has_watch)
		set_text(object, "name", frame->stream.command);
	if (frame->is_group) {
		json_object_set_new(object, "pid", json_null());
		set_text(object, "target", target_text(settings).s);
	}
	set_text(object, "mapping", synth ? ktlb_synth_name(synth) : "real");
	set_number(object, "time", frame->time);
	json_object_set_new(object, "exited", json_boolean(frame->exited));
	set_text(object, "hint", *frame->hint ? frame->hint : NULL);
}

json_t *frame_export(const struct frame *frame, const struct settings *settings)
{
	const struct portrait *portrait = frame->total.portrait;
	struct settings in_force = *settings;
	json_t *object = export_new();

	in_force.config.knobs = frame->knobs;
	export_heading(object, frame, settings);
	if (profile_export(object, &portrait->profile, frame->knobs)) {
		json_decref(object);
		return NULL;
	}
	if (portrait->vmas) {
		json_object_set_new(object, "vmas", export_worst_vmas(&frame->total));
		set_count(object, "vmas_left_out", portrait->nr_all_vmas - portrait->nr_vmas);
	}
	export_replay(object, &frame->total.figures, &frame->stream, &in_force);
	export_verdict(object, frame, &frame->total.figures);
	if (frame->total.recent.nr_schemes)
		json_object_set_new(object, "recent", export_recent(frame));
	if (frame->pauses.max_pause_us)
		json_object_set_new(object, "pauses", export_pauses(&frame->pauses));
	if (frame->has_watch)
		export_watch(object, &frame->watch);
	else if (frame->exited)
		set_count(object, "wait_status", frame->stream.wait_status);
	json_object_set_new(object, "functions", export_functions(&frame->total));
	return object;
}
