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
	TAB_PROCESSES,
	NR_TABS
};

struct view {
	struct collector *collector;
	const struct settings *settings;
	struct frame *frame;	       /* NULL until the first */
	struct frame *held;	       /* the newest, while paused */
	pid_t focus;		       /* the process that is looked at alone, or 0 */
	const struct subject *subject; /* that process in the frame, or the total */
	pid_t selected;		       /* in the pane of processes; 0 for the worst */
	struct ktlb_knobs knobs;
	u32 k_mask; /* of the subject, for those knobs */

	/* Over each of the last frames, newest last; NaN where there is none. */
	float history[MAX_ROWS][HISTORY];
	double event_rates[KTLB_NR_CAUSES];

	enum tab tab, tab_before_focus;
	int scroll;
	bool by_chunks, all_bursts, paused, help, quit;
	struct line message;
};

void view_init(struct view *view, const struct settings *settings);
/* Takes over @frame. */
void view_add_frame(struct view *view, struct frame *frame);
void view_set_knobs(struct view *view, struct ktlb_knobs knobs);
/* Looks at one process, or with 0 at all. */
void view_focus(struct view *view, pid_t pid);
/* The place of the selected process in frame->ranked. */
size_t view_selected_row(const struct view *view);
/* The subject's recent figures, unless it has none or the user has asked for all. */
const struct ktlb_figures *view_figures(const struct view *view);
/* Whether the overview has the pane of processes. */
bool view_shows_several(const struct view *view);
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
	size_t (*nr_rows)(const struct view *view); /* that scroll; NULL if none do */
	bool needs_portrait;
};

extern const struct pane pane_histogram, pane_schemes, pane_map, pane_vmas, pane_events,
	pane_functions, pane_processes;
/* By tab; NULL for the overview. */
extern const struct pane *const panes[NR_TABS];

/* pane_lead.c: the misses, the cycles and the verdict. */
#define LEAD_ROWS 2
void draw_lead(const struct view *view, struct area area);

/* draw.c */
void draw(const struct view *view);

/* picker.c: adds the process or tree that the user chose to @settings, or returns false. */
bool pick_target(struct settings *settings);

#endif
