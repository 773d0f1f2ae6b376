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

static void scroll_rows(struct view *view, int code)
{
	const struct pane *pane = panes[view->tab];
	const json_t *list = pane && pane->list && view->frame ?
				     json_object_get(view->frame->object, pane->list) :
				     NULL;
	int rows = code == KEY_UP || code == KEY_DOWN ? 1 : PAGE_ROWS;

	view->scroll += code == KEY_UP || code == KEY_PPAGE ? -rows : rows;
	view->scroll =
		clamp(view->scroll, 0, json_array_size(list) ? (int)json_array_size(list) - 1 : 0);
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

static void toggle_pause(struct view *view, int code)
{
	view->paused = !view->paused;
	if (view->held)
		view_add_frame(view, view->held);
	view->held = NULL;
}

/* A name that is made up here never replaces a file. */
static FILE *create_export(const struct view *view, struct word *name)
{
	FILE *file = NULL;

	for (int n = 1; !file && (n == 1 || errno == EEXIST); n++) {
		*name = word_of("ktlbtop-%llu-%d.json", get_count(view->frame->object, "pid"), n);
		file = fopen(name->s, "wxe");
	}
	return file;
}

static void export_frame(struct view *view, int code)
{
	struct word name = { "" };
	const char *path = view->export_path ? view->export_path : name.s;
	FILE *file;

	if (!view->frame)
		return;
	file = view->export_path ? fopen(path, "ae") : create_export(view, &name);
	if (file)
		export_print(file, view->frame->object);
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
	{ { '\t', KEY_RIGHT }, "Tab Right", "next pane; 1 to 7 go straight to one", choose_tab },
	{ { KEY_BTAB, KEY_LEFT }, "Left", "previous pane", choose_tab },
	{ { KEY_UP, KEY_DOWN }, "Up Down", "scroll a list by a row", scroll_rows },
	{ { KEY_PPAGE, KEY_NPAGE }, "PgUp PgDn", "scroll a list by ten rows", scroll_rows },
	{ { 't', 'T' },
	  "t T",
	  "lower, raise theta: the share of pages that K must cover",
	  turn_knob },
	{ { 'p', 'P' }, "p P", "lower, raise psi: the most members of K", turn_knob },
	{ { 'w' }, "w", "write theta and psi to sysfs, for every process", write_knobs },
	{ { 'c' }, "c", "histogram by chunks or by pages", toggle_weight },
	{ { 'r' }, "r", "start the counters again", reset },
	{ { ' ' }, "Space", "pause or resume the display", toggle_pause },
	{ { 'e' }, "e", "export this frame as JSON", export_frame },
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
