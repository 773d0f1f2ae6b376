// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "top/view.h"

void view_init(struct view *view, const struct settings *settings)
{
	*view = (struct view){ .export_path = settings->output, .knobs = settings->config.knobs };
	for (size_t i = 0; i < MAX_ROWS; i++) {
		for (size_t j = 0; j < HISTORY; j++)
			view->history[i][j] = NAN;
	}
}

void view_say(struct view *view, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vsnprintf(view->message.s, sizeof(view->message.s), format, args);
	va_end(args);
}

/* How much a counter has grown. A restart zeroes it. */
static double growth(const json_t *before, const json_t *now, const char *key)
{
	u64 old = get_count(before, key), new = get_count(now, key);

	return (double)(new < old ? new : new - old);
}

static void note_history(struct view *view, const json_t *before, const json_t *now)
{
	const json_t *old = json_object_get(before, "schemes"),
		     *new = json_object_get(now, "schemes");
	double base = growth(before, now, "base_misses"),
	       seconds = get_number(now, "time") - get_number(before, "time");

	for (size_t i = 0; i < json_array_size(new) && i < MAX_ROWS; i++) {
		float *history = view->history[i];

		memmove(history, history + 1, (HISTORY - 1) * sizeof(*history));
		history[HISTORY - 1] = (float)(base ? growth(json_array_get(old, i),
							     json_array_get(new, i), "misses") /
							       base :
						      NAN);
	}
	for (int cause = 0; cause < KTLB_NR_CAUSES && seconds > 0; cause++)
		view->event_rates[cause] =
			growth(json_object_get(before, "events"), json_object_get(now, "events"),
			       ktlb_cause_name(cause)) /
			seconds;
}

void view_add_frame(struct view *view, struct frame *frame)
{
	if (view->paused && view->frame) {
		frame_free(view->held);
		view->held = frame;
		return;
	}
	note_history(view, view->frame ? view->frame->object : NULL, frame->object);
	frame_free(view->frame);
	view->frame = frame;
	view->k_mask = frame_k(frame, view->knobs);
}

void view_set_knobs(struct view *view, struct ktlb_knobs knobs)
{
	view->knobs = knobs;
	if (view->frame)
		view->k_mask = frame_k(view->frame, knobs);
	collector_restart(view->collector, knobs);
}
