// SPDX-License-Identifier: GPL-2.0
/* What each key does. The table also makes the help. */
#include "core/kset.h"
#include "top/view.h"

#define THETA_STEP 50
#define PAGE_ROWS 10

static int clamp(int value, int least, int most)
{
	if (value < least)
		return least;
	return value > most ? most : value;
}

static void choose_tab(struct view *view, int code)
{
	if (code == '\t' || code == KEY_RIGHT)
		view->tab = (view->tab + 1) % NR_TABS;
	else if (code == KEY_BTAB || code == KEY_LEFT)
		view->tab = (view->tab + NR_TABS - 1) % NR_TABS;
	else
		view->tab = code - '1';
	view->scroll = 0;
}

static bool has_cursor(const struct view *view)
{
	return view->frame && view->frame->nr_processes &&
	       (view->tab == TAB_PROCESSES ||
		(view->tab == TAB_OVERVIEW && view_shows_several(view)));
}

static void scroll_rows(struct view *view, int code)
{
	const struct pane *pane = panes[view->tab];
	int step = code == KEY_UP || code == KEY_DOWN ? 1 : PAGE_ROWS, nr;

	step = code == KEY_UP || code == KEY_PPAGE ? -step : step;
	if (has_cursor(view)) {
		int row = clamp((int)view_selected_row(view) + step, 0,
				(int)view->frame->nr_processes - 1);

		view->selected = view->frame->ranked[row]->figures.pid;
	} else if (view->frame && pane && pane->nr_rows) {
		nr = (int)pane->nr_rows(view);
		view->scroll = clamp(view->scroll + step, 0, nr ? nr - 1 : 0);
	}
}

static void look_at_all(struct view *view, int code)
{
	if (!view->focus)
		return;
	view->tab = view->tab_before_focus;
	view_focus(view, 0);
}

static void look_at_one(struct view *view, int code)
{
	if (!has_cursor(view)) {
		look_at_all(view, code);
		return;
	}
	view->selected = view->frame->ranked[view_selected_row(view)]->figures.pid;
	view->tab_before_focus = view->tab;
	view->tab = TAB_OVERVIEW;
	view_focus(view, view->selected);
}

static void turn_knob(struct view *view, int code)
{
	struct ktlb_knobs knobs = view->knobs;
	int theta = (int)knobs.theta_milli + THETA_STEP * ((code == 'T') - (code == 't'));

	knobs.theta_milli = theta > 0 ? clamp(theta, 1, KTLB_THETA_ONE) : (int)knobs.theta_milli;
	knobs.psi = clamp((int)knobs.psi + (code == 'P') - (code == 'p'), 1, KTLB_PSI_MAX);
	view_set_knobs(view, knobs);
	view_say(view, "Changed in this view only; w writes to sysfs. The counters start again.");
}

static void write_knobs(struct view *view, int code)
{
	struct ktlb_error error;

	view_say(view, "%s",
		 ktlb_knobs_write(view->knobs, &error) ?
			 error.message :
			 "Wrote theta and psi to /sys/kernel/ktlb.");
}

static void reset(struct view *view, int code)
{
	view_set_knobs(view, view->knobs);
	view_say(view, "The counters start again.");
}

static void toggle_weight(struct view *view, int code)
{
	view->by_chunks = !view->by_chunks;
}

static void toggle_span(struct view *view, int code)
{
	view->all_bursts = !view->all_bursts;
}

static void toggle_pause(struct view *view, int code)
{
	view->paused = !view->paused;
	if (view->held)
		view_add_frame(view, view->held);
	view->held = NULL;
}

/* Takes the first name that is free, so that no file is replaced. */
static FILE *create_export(const struct view *view, struct word *name)
{
	FILE *file = NULL;

	for (int n = 1; !file && (n == 1 || errno == EEXIST); n++) {
		*name = view->frame->is_group ?
				word_of("ktlbtop-group-%d.json", n) :
				word_of("ktlbtop-%d-%d.json", view->frame->target.pid, n);
		file = fopen(name->s, "wxe");
	}
	return file;
}

static void save_frame(struct view *view, int code)
{
	const char *given = view->settings->output;
	struct word name = { "" };
	const char *path = given ? given : name.s;
	json_t *object = view->frame ? frame_export(view->frame, view->settings) : NULL;
	FILE *file;

	if (!object) {
		view_say(view, view->frame ? KTLB_NO_MEMORY : "There is no frame to export yet.");
		return;
	}
	file = given ? fopen(path, "ae") : create_export(view, &name);
	if (file)
		export_print(file, object);
	json_decref(object);
	if (!file || fclose(file))
		view_say(view, "Cannot write %s: %m: start with -o FILE", path);
	else
		view_say(view, "Exported to %s; 'ktlb report' plots it.", path);
}

static void show_help(struct view *view, int code)
{
	view->help = true;
}

static void quit(struct view *view, int code)
{
	view->quit = true;
}

const struct key keys[] = {
	{ { '\t', KEY_RIGHT }, "Tab Right", "next pane; 1 to 8 go straight to one", choose_tab },
	{ { KEY_BTAB, KEY_LEFT }, "Left", "previous pane", choose_tab },
	{ { KEY_UP, KEY_DOWN },
	  "Up Down",
	  "scroll a list by a row, or choose a process",
	  scroll_rows },
	{ { KEY_PPAGE, KEY_NPAGE }, "PgUp PgDn", "scroll a list by ten rows", scroll_rows },
	{ { '\r', '\n', KEY_ENTER }, "Enter", "look at the chosen process alone", look_at_one },
	{ { KEY_ESCAPE, KEY_BACKSPACE, 'a' },
	  "Esc a",
	  "look at all the processes again",
	  look_at_all },
	{ { 't', 'T' },
	  "t T",
	  "lower, raise theta: the share of pages that K must cover",
	  turn_knob },
	{ { 'p', 'P' }, "p P", "lower, raise psi: the most members of K", turn_knob },
	{ { 'w' }, "w", "write theta and psi to sysfs, for every process", write_knobs },
	{ { 'c' }, "c", "histogram by chunks or by pages", toggle_weight },
	{ { 's' }, "s", "figures of the recent bursts, or of all", toggle_span },
	{ { 'r' }, "r", "start the counters again", reset },
	{ { ' ' }, "Space", "pause or resume the display", toggle_pause },
	{ { 'e' }, "e", "export this frame as JSON", save_frame },
	{ { 'h', '?', KEY_F(1) }, "h ? F1", "this help", show_help },
	{ { 'q', KEY_F(10) }, "q F10", "quit", quit },
	{ { 0 }, NULL, NULL, NULL },
};

void keys_press(struct view *view, int code)
{
	if (code == KEY_RESIZE || code <= 0)
		return;
	*view->message.s = 0;
	if (view->help) {
		view->help = false;
		return;
	}
	if (code >= '1' && code < '1' + NR_TABS)
		choose_tab(view, code);
	for (const struct key *key = keys; key->name; key++) {
		if (code == key->codes[0] || code == key->codes[1] || code == key->codes[2])
			key->press(view, code);
	}
}
