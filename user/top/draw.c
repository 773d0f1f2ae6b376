// SPDX-License-Identifier: GPL-2.0
/* The header, the footer, and where the panes go. */
#include <sys/wait.h>

#include "top/view.h"

#define HEADER_ROWS 3
#define FOOTER_ROWS 2
#define COMPACT_HISTOGRAM_ROWS 9
#define EVENT_ROWS 8
#define TWO_COLUMNS 158

const struct pane *const panes[NR_TABS] = {
	NULL, &pane_histogram, &pane_schemes, &pane_map, &pane_vmas, &pane_events, &pane_functions,
};

static const char *state_of(const struct view *view)
{
	if (view->paused)
		return "PAUSED";
	return get_flag(view->frame->object, "exited") ? "EXITED" : "";
}

static void draw_header(const struct view *view, struct area area)
{
	const json_t *frame = view->frame->object;
	const char *hooks = get_text(frame, "hooks"), *state = state_of(view);
	struct word sources = word_of("source %s  sampler %s", get_text(frame, "source"),
				      get_text(frame, "sampler"));
	struct area left = area;
	int x;

	left.width -= (int)strlen(sources.s) + 1;
	x = put(left, 0, 0, WARNING, "%s%s", state, *state ? " " : "");
	x = put(left, x, 0, FAINT, "PID ");
	put(left, x, 0, STRONG, "%llu %s", get_count(frame, "pid"), get_text(frame, "name"));
	put(area, left.width + 1, 0, PLAIN, "%s", sources.s);

	x = put(area, 0, 1, STRONG, "%s", word_pages(get_count(frame, "mapped_pages")).s);
	x = put(area, x, 1, PLAIN, " in %s chunks  ", word_brief(get_number(frame, "chunks")).s);
	x = put(area, x, 1, PLAIN, "%s=%g %s=%u ", glyph("θ", "theta"),
		view->knobs.theta_milli / 1000.0, glyph("ψ", "psi"), view->knobs.psi);
	x = put(area, x, 1, GOOD, "K={%s}", view->k_mask ? word_k(view->k_mask).s : "");
	sources = word_of("hooks %s", *hooks ? hooks : "none: rescans");
	if (json_object_get(frame, "hooks") && x + (int)strlen(sources.s) < area.width)
		put(area, area.width - (int)strlen(sources.s), 1, PLAIN, "%s", sources.s);
}

static void draw_tabs(const struct view *view, struct area area)
{
	for (int tab = 0, x = 0; tab < NR_TABS; tab++)
		x = put(area, x, 2, tab == (int)view->tab ? SELECTED : FAINT,
			tab == (int)view->tab ? "[%d %s]" : " %d %s ", tab + 1,
			panes[tab] ? panes[tab]->name : "Overview");
}

static void draw_status(const struct view *view, struct area area)
{
	const json_t *frame = view->frame ? view->frame->object : NULL;
	int status = (int)get_count(frame, "wait_status");

	if (*view->message.s)
		put(area, 0, 0, WARNING, "%s", view->message.s);
	else if (get_flag(frame, "exited") && WIFSIGNALED(status))
		put(area, 0, 0, WARNING, "The target died of signal %d. This is its last frame.",
		    WTERMSIG(status));
	else if (get_flag(frame, "exited"))
		put(area, 0, 0, WARNING, "The target has exited. This is its last frame. %s",
		    get_text(frame, "notice"));
	else if (*get_text(frame, "notice"))
		put(area, 0, 0, WARNING, "%s", get_text(frame, "notice"));
	else if (get_flag(frame, "estimated"))
		put(area, 0, 0, FAINT, ESTIMATE_NOTE);
	else if (frame)
		put(area, 0, 0, FAINT, "Exact figures: %s accesses in %s instructions.",
		    word_count(get_count(frame, "accesses")).s,
		    word_count(get_count(frame, "instructions")).s);
	put_row(area, 1, HEADING);
	put(area, 0, 1, HEADING,
	    "h Help  t/T theta  p/P psi  c Chunks/pages  Space Pause  e Export  q Quit");
}

static void draw_help(const struct view *view, struct area area)
{
	const json_t *frame = view->frame ? view->frame->object : NULL;
	int y = 1;

	put_row(area, 0, HEADING);
	put(area, 0, 0, HEADING, "Keys (any key returns)");
	for (const struct key *key = keys; key->name; key++, y++) {
		put(area, 1, y, STRONG, "%s", key->name);
		put(area, 12, y, PLAIN, "%s", key->help);
	}
	put(area, 1, ++y, PLAIN,
	    "A chunk is contiguous in virtual and physical memory. Relative misses are");
	put(area, 1, ++y, PLAIN,
	    "a share of base's. 'ktlbtop -- CMD' traces, and so gives exact figures.");
	for (const char *at = get_text(frame, "notice"); *at && area.width > 2;
	     at += strnlen(at, area.width - 2))
		put(area, 1, ++y, WARNING, "%.*s", area.width - 2, at);
}

/* Cuts the first @rows off @area. */
static struct area take_rows(struct area *area, int rows)
{
	struct area top = *area;

	top.height = rows < area->height ? rows : area->height;
	area->y += top.height;
	area->height -= top.height;
	return top;
}

static void draw_pane(const struct view *view, const struct pane *pane, struct area area)
{
	if (area.height < 2)
		return;
	put_row(area, 0, HEADING);
	pane->draw(view, area);
}

static void draw_lists(const struct view *view, struct area area)
{
	if (area.height >= 18)
		draw_pane(view, &pane_events, take_rows(&area, EVENT_ROWS));
	if (area.height >= 8)
		draw_pane(view, &pane_functions, take_rows(&area, area.height / 2));
	draw_pane(view, &pane_vmas, area);
}

/* The histogram and the schemes, and as many of the others as there is room for. */
static void draw_overview(const struct view *view, struct area area)
{
	int schemes = 1 + (int)json_array_size(json_object_get(view->frame->object, "schemes"));
	bool wide = area.width >= TWO_COLUMNS;
	struct area right = area;

	if (wide) {
		area.width = area.width / 2 - 1;
		right.x += area.width + 2;
		right.width -= area.width + 2;
		draw_lists(view, right);
	}
	draw_pane(view, &pane_histogram, take_rows(&area, COMPACT_HISTOGRAM_ROWS));
	draw_pane(view, &pane_schemes, take_rows(&area, schemes));
	if (area.height >= 5)
		draw_pane(view, &pane_map,
			  take_rows(&area, wide || area.height < 10 ? area.height : 6));
	draw_lists(view, area);
}

void draw(const struct view *view)
{
	struct area body = { 0, 0, COLS, LINES }, header = take_rows(&body, HEADER_ROWS),
		    footer = body;

	body = take_rows(&footer, body.height > FOOTER_ROWS ? body.height - FOOTER_ROWS : 0);
	attrset(A_NORMAL);
	erase();
	if (view->frame)
		draw_header(view, header);
	else
		put(header, 0, 0, STRONG, "Scanning...");
	draw_tabs(view, header);
	if (view->help)
		draw_help(view, body);
	else if (view->frame && panes[view->tab])
		draw_pane(view, panes[view->tab], body);
	else if (view->frame)
		draw_overview(view, body);
	draw_status(view, footer);
	refresh();
}
