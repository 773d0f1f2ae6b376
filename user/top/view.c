// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "top/view.h"

static void clear_history(struct view *view)
{
	for (size_t i = 0; i < MAX_ROWS; i++) {
		for (size_t j = 0; j < HISTORY; j++)
			view->history[i][j] = NAN;
	}
}

void view_init(struct view *view, const struct settings *settings)
{
	*view = (struct view){ .settings = settings, .knobs = settings->config.knobs };
	clear_history(view);
}

void view_say(struct view *view, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vsnprintf(view->message.s, sizeof(view->message.s), format, args);
	va_end(args);
}

/* How much a counter has grown. A restart zeroes it. */
static double growth(u64 before, u64 now)
{
	return (double)(now < before ? now : now - before);
}

/* @before is NULL at the first frame. */
static void note_misses(struct view *view, const struct subject *before)
{
	const struct ktlb_figures *now = &view->subject->figures;
	double base = growth(before ? before->figures.base_misses : 0, now->base_misses);
	double least = view->frame->stream.sampled ? MIN_SAMPLE_MISSES : 1;

	for (size_t i = 0; i < now->nr_schemes && i < MAX_ROWS; i++) {
		double misses = growth(before ? before->figures.schemes[i]->misses : 0,
				       now->schemes[i]->misses);
		float *history = view->history[i];

		memmove(history, history + 1, (HISTORY - 1) * sizeof(*history));
		history[HISTORY - 1] = base >= least ? (float)(misses / base) : NAN;
	}
}

static void note_events(struct view *view, const struct frame *before)
{
	double seconds = view->frame->time - before->time;

	for (int cause = 0; cause < KTLB_NR_CAUSES && seconds > 0; cause++)
		view->event_rates[cause] =
			growth(before->watch.events[cause], view->frame->watch.events[cause]) /
			seconds;
}

static void choose_subject(struct view *view)
{
	const struct subject *one = view->focus ? frame_find(view->frame, view->focus) : NULL;

	view->focus = one ? view->focus : 0;
	view->subject = one ? one : &view->frame->total;
	view->k_mask = view->subject->portrait ?
			       profile_k(&view->subject->portrait->profile, view->knobs) :
			       0;
}

void view_add_frame(struct view *view, struct frame *frame)
{
	const struct subject *subject_before = view->subject;
	struct frame *before = view->frame;

	if (view->paused && before) {
		frame_free(view->held);
		view->held = frame;
		return;
	}
	view->frame = frame;
	choose_subject(view);
	note_misses(view, subject_before);
	if (before)
		note_events(view, before);
	frame_free(before);
}

void view_set_knobs(struct view *view, struct ktlb_knobs knobs)
{
	view->knobs = knobs;
	if (view->frame)
		choose_subject(view);
	collector_restart(view->collector, knobs);
}

void view_focus(struct view *view, pid_t pid)
{
	view->focus = pid;
	view->scroll = 0;
	clear_history(view);
	choose_subject(view);
}

size_t view_selected_row(const struct view *view)
{
	for (size_t row = 0; view->selected && row < view->frame->nr_processes; row++) {
		if (view->frame->ranked[row]->figures.pid == view->selected)
			return row;
	}
	return 0;
}

bool view_shows_several(const struct view *view)
{
	return !view->focus && (view->frame->is_group || view->frame->nr_processes > 1);
}

const struct ktlb_figures *view_figures(const struct view *view)
{
	const struct subject *subject = view->subject;

	return !view->all_bursts && subject->recent.nr_bursts >= MIN_BURSTS ? &subject->recent :
									      &subject->figures;
}
