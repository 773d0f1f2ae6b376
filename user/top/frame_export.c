// SPDX-License-Identifier: GPL-2.0
/* A frame as JSON. */
#include "top/frame.h"

static json_t *export_worst_vmas(const struct portrait *portrait)
{
	json_t *list = json_array();

	for (size_t i = 0; i < portrait->nr_vmas; i++) {
		const struct vma_row *row = &portrait->vmas[i];
		struct ktlb_vma vma = { row->range, row->perms, .name = row->name };
		json_t *object = export_vma(&vma, row->shape);

		set_count(object, "pid", row->pid);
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
	if (portrait->vmas)
		json_object_set_new(object, "vmas", export_worst_vmas(portrait));
	export_replay(object, &frame->total.figures, &frame->stream, &in_force);
	if (frame->has_watch)
		export_watch(object, &frame->watch);
	else if (frame->exited)
		set_count(object, "wait_status", frame->stream.wait_status);
	json_object_set_new(object, "functions", export_functions(&frame->total));
	return object;
}
