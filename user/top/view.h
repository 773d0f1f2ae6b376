/* SPDX-License-Identifier: GPL-2.0 */
/* The dashboard's state. view.c and keys.c change it; draw.c and the panes only read it. */
#ifndef KTLB_TOP_VIEW_H
#define KTLB_TOP_VIEW_H

#include "top/screen.h"

#define HISTORY 120
#define MAX_ROWS 64

enum tab {
	TAB_OVERVIEW,
	TAB_HISTOGRAM,
	TAB_SCHEMES,
	TAB_MAP,
	TAB_VMAS,
	TAB_EVENTS,
	TAB_FUNCTIONS,
	NR_TABS
};

struct view {
	struct collector *collector;
	const char *export_path; /* NULL for a new name each time */
	struct frame *frame;	 /* NULL until the first */
	struct frame *held;	 /* the newest, while paused */
	struct ktlb_knobs knobs;
	u32 k_mask; /* for those knobs */

	/* Over each of the last frames, newest last; NaN where there is none. */
	float history[MAX_ROWS][HISTORY];
	double event_rates[KTLB_NR_CAUSES];

	enum tab tab;
	int scroll;
	bool by_chunks, paused, help, quit;
	struct line message;
};

void view_init(struct view *view, const struct settings *settings);
/* Takes over @frame. */
void view_add_frame(struct view *view, struct frame *frame);
void view_set_knobs(struct view *view, struct ktlb_knobs knobs);
void view_say(struct view *view, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* keys.c */
struct key {
	int codes[3];
	const char *name, *help;
	void (*press)(struct view *view, int code);
};

/* Ends in one with no name. */
extern const struct key keys[];
void keys_press(struct view *view, int code);

/* The pane_*.c files. A pane draws below its heading row, 0, and writes that too. */
struct pane {
	const char *name;
	void (*draw)(const struct view *view, struct area area);
	const char *list; /* the frame's key for the rows that scroll, if any do */
};

extern const struct pane pane_histogram, pane_schemes, pane_map, pane_vmas, pane_events,
	pane_functions;
/* By tab; NULL for the overview. */
extern const struct pane *const panes[NR_TABS];

/* draw.c */
void draw(const struct view *view);

/* picker.c: returns the PID that the user chose, or 0. */
pid_t pick_process(const struct settings *settings);

#endif
